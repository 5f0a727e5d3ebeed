//! Seeded ratings with planted taste groups and long tails, for demos, tests and benchmarks.

mod clock;
mod market;
mod names;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use super::{Dataset, DatasetBuilder};
use crate::ranking::Time;
use market::{Market, Pick};

const MAX_USERS: usize = 100_000_000;
const MAX_ITEMS: usize = 10_000_000;

/// Users and items have the ids `1` to `users` and `1` to `items`.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub users: usize,
    pub items: usize,
    /// The total over all users, which is met exactly.
    pub ratings: u64,
    /// With fewer items than this, each item is a group.
    pub groups: usize,
    pub seed: u64,
}

/// The columns of a generated file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Columns {
    Ratings,
    TimedRatings,
    /// A shop's log, with no ratings.
    Events,
}

#[derive(Debug, thiserror::Error)]
pub enum GenerateError {
    #[error("the number of {what} must be from 1 to {most}, not {given}")]
    OutOfRange { what: &'static str, most: usize, given: usize },
    #[error(
        "{users} users, who each rate from 1 to {items} items, give from {users} to {} ratings in total, not {ratings}",
        users * items
    )]
    Infeasible { users: u64, items: u64, ratings: u64 },
    #[error("cannot write the generated data: {0}")]
    Write(#[from] io::Error),
}

impl Default for Plan {
    fn default() -> Self {
        Self { users: 1500, items: 300, ratings: 60_000, groups: 6, seed: 1 }
    }
}

impl Plan {
    /// The planted group, from 0, or `None` if the plan has no such item.
    #[cfg(test)]
    pub fn group_of_item(&self, id: &str) -> Option<usize> {
        self.group_among(self.items, id)
    }

    /// The planted group, from 0, or `None` if the plan has no such user.
    #[cfg(test)]
    pub fn group_of_user(&self, id: &str) -> Option<usize> {
        self.group_among(self.users, id)
    }

    #[cfg(test)]
    fn group_among(&self, count: usize, id: &str) -> Option<usize> {
        id.parse().ok().filter(|number| (1..=count).contains(number)).map(|number| self.group_at(number - 1))
    }

    fn group_count(&self) -> usize {
        self.groups.min(self.items)
    }

    /// Users and items are dealt to the groups in turn.
    fn group_at(&self, position: usize) -> usize {
        position % self.group_count()
    }

    pub fn check(&self) -> Result<(), GenerateError> {
        let counts =
            [("users", self.users, MAX_USERS), ("items", self.items, MAX_ITEMS), ("groups", self.groups, MAX_ITEMS)];
        if let Some(&(what, given, most)) = counts.iter().find(|(_, given, most)| !(1..=*most).contains(given)) {
            return Err(GenerateError::OutOfRange { what, most, given });
        }
        let (users, items, ratings) = (self.users as u64, self.items as u64, self.ratings);
        if !(users..=users * items).contains(&ratings) {
            return Err(GenerateError::Infeasible { users, items, ratings });
        }
        Ok(())
    }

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
                    let mut events = (time..).step_by(10).zip(clock::events(stars));
                    return events
                        .try_for_each(|(time, event)| writeln!(output, "{user_cell}{item_cell}{event},{time}"));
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
