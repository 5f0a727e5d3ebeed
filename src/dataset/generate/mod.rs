//! Seeded ratings with planted taste groups and long tails, for demos, tests and benchmarks.

mod clock;
mod market;
mod names;
mod plan;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use super::{Dataset, DatasetBuilder};
use crate::ranking::Time;
use market::{Market, Pick};
pub use plan::{GenerateError, Plan};

/// The columns of a generated file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Columns {
    Ratings,
    TimedRatings,
    /// A shop's log, with no ratings.
    Events,
}

impl Plan {
    #[cfg(any(test, feature = "unstable-internals"))]
    pub fn dataset(&self) -> Result<Dataset, GenerateError> {
        self.build(false)
    }

    /// With a time on each rating, and sequels that tend to follow their items.
    pub fn timed_dataset(&self) -> Result<Dataset, GenerateError> {
        self.build(true)
    }

    fn build(&self, timed: bool) -> Result<Dataset, GenerateError> {
        self.check()?;
        let mut builder = DatasetBuilder::default();
        for (position, item) in names::catalogue(self).enumerate() {
            builder.describe(&(position + 1).to_string(), item);
        }
        Market::new(self, timed).visit_users(|position, ratings| {
            let user = builder.user(&(position + 1).to_string(), true);
            for &Pick { item, stars, time } in ratings {
                match time.and_then(|seconds| Time::from_seconds(seconds as f64)) {
                    Some(time) => builder.add_timed(user, item, stars.into(), time),
                    None => builder.add(user, item, stars.into()),
                }
            }
            Ok(())
        })?;
        Ok(builder.build().0)
    }

    /// Writes CSV, holding one user's rows at a time.
    pub fn write(&self, columns: Columns, output: impl Write) -> Result<(), GenerateError> {
        self.check()?;
        let mut output = io::BufWriter::with_capacity(1 << 16, output);
        let item_cells: Vec<String> = (1..=self.items).map(|id| format!("{id},")).collect();
        output.write_all(match columns {
            Columns::Ratings => &b"user,item,rating\n"[..],
            Columns::TimedRatings => b"user,item,rating,time\n",
            Columns::Events => b"user,item,event,time\n",
        })?;
        Market::new(self, columns != Columns::Ratings).visit_users(|position, ratings| {
            let user_cell = format!("{},", position + 1);
            ratings.iter().try_for_each(|&Pick { item, stars, time }| {
                let item_cell = &item_cells[item as usize];
                if let (Columns::Events, Some(time)) = (columns, time) {
                    let mut events = clock::events(stars, time);
                    return events
                        .try_for_each(|(event, time)| writeln!(output, "{user_cell}{item_cell}{event},{time}"));
                }
                output.write_all(user_cell.as_bytes())?;
                output.write_all(item_cell.as_bytes())?;
                output.write_all(&[b'0' + stars])?;
                time.iter().try_for_each(|time| write!(output, ",{time}"))?;
                output.write_all(b"\n")
            })
        })?;
        Ok(output.flush()?)
    }

    /// Writes `item,title,tags` rows. No invented name needs quotes.
    pub fn write_items(&self, output: impl Write) -> Result<(), GenerateError> {
        self.check()?;
        let mut output = io::BufWriter::new(output);
        writeln!(output, "item,title,tags")?;
        for (position, item) in names::catalogue(self).enumerate() {
            writeln!(output, "{},{},{}", position + 1, item.title.unwrap_or_default(), item.tags.join("|"))?;
        }
        Ok(output.flush()?)
    }
}
