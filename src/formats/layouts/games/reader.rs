//! Reads games, once their columns have their roles.

use std::cmp::Ordering;

use super::outcome::{Numbering, Verdicts};
use crate::formats::ReadError;
use crate::formats::collector::Collector;
use crate::formats::error::quoted;
use crate::formats::layouts::entries::{self, Titles};
use crate::formats::layouts::respondents;
use crate::formats::layouts::sheet::{RowReader, Sheet, Started};
use crate::formats::names::sides::{self, NAMES, Pair, TALLIES};
use crate::formats::names::{Role, has_word};
use crate::formats::numbers::{Numbers, is_not_available};
use crate::formats::table::columns::Columns;
use crate::formats::table::record::Record;

pub fn start(sheet: Sheet, mut columns: Columns, pairs: &[Pair], collector: &mut Collector) -> Started {
    let open = columns.both([Role::Left, Role::Right]);
    let sides = open
        .or(columns.both([Role::Winner, Role::Loser]))
        .ok_or_else(|| columns.complaint("a game needs two sides"))?;
    let scores = columns.both([Role::LeftScore, Role::RightScore]);
    let result_column = if open.is_some() { columns.get(Role::Winner) } else { None };
    let result = result_column.map(|column| {
        Verdicts::new(sheet, pairs, sides, column).map(|verdicts| (column, verdicts)).ok_or_else(|| {
            let name = columns.names(&[column]);
            let [left, right] = sides.map(|side| columns.names(&[side]));
            columns.complaint(format!(
                "cannot tell who won from {name}; fill it with the winner's name, with {left} or {right}, \
                 or with 1 or 2"
            ))
        })
    });
    let result = result.transpose()?;
    if result.as_ref().is_some_and(|result| result.1.numbering == Numbering::Share) {
        collector.note(format!("a result of 1 is a win for {}", columns.names(&sides[..1])));
    }
    let own_marks = sides::marks(pairs, sides);
    let is_titles = |pair: &&Pair| pair.marks == own_marks && pair.fit(NAMES).is_some() && pair.columns != sides;
    let titles = if columns.key(sides[0]).ends_with("id") {
        pairs.iter().find(is_titles).map(|pair| pair.columns)
    } else {
        None
    };
    let draw = columns.called("draw tie isdraw istie tied").filter(|&column| entries::holds_truths(sheet, column));
    titles.into_iter().flatten().chain(draw).for_each(|column| columns.ignore(column));
    // A player or a name is one of the sides, and not somebody who judged them.
    let is_judge = |&column: &usize| !has_word("name playerid steamid visitor", columns.key(column));
    columns.offer(Role::User, entries::users(&columns).into_iter().find(is_judge));
    respondents::assign_count(sheet, &mut columns, "count");
    sheet.describe("a row for each comparison of two items", &columns, None, collector);
    Ok(Box::new(Games {
        user: columns.get(Role::User),
        count: columns.get(Role::Count),
        sides,
        titles: titles.map(|columns| (columns, Titles::default())),
        is_decided: open.is_none() && scores.is_none(),
        are_tallies: pairs.iter().any(|pair| Some(pair.columns) == scores && pair.fit(TALLIES).is_some()),
        draw,
        result,
        scores,
        numbers: sheet.numbers(),
        width: columns.width,
    }))
}

struct Games {
    user: Option<usize>,
    count: Option<usize>,
    sides: [usize; 2],
    titles: Option<([usize; 2], Titles)>,
    /// The left side is the winner.
    is_decided: bool,
    draw: Option<usize>,
    result: Option<(usize, Verdicts)>,
    scores: Option<[usize; 2]>,
    /// The scores are how often each side won.
    are_tallies: bool,
    numbers: Numbers,
    width: usize,
}

impl Games {
    /// How often the left side won, drew and lost.
    fn tally(&self, record: &Record, sides: [&str; 2]) -> Result<[u64; 3], ReadError> {
        let once = |result: Option<Ordering>| {
            [Ordering::Greater, Ordering::Equal, Ordering::Less].map(|each| u64::from(result == Some(each)))
        };
        if record.cell_in(self.draw).and_then(entries::truth) == Some(true) {
            return Ok(once(Some(Ordering::Equal)));
        } else if self.is_decided {
            return Ok(once(Some(Ordering::Greater)));
        }
        if let Some((column, verdicts)) = &self.result {
            let [cell, left, right] = [record.cell(*column), sides[0], sides[1]];
            let refusal =
                || format!("the result {} is neither {}, {} nor a draw", quoted(cell), quoted(left), quoted(right));
            if let Some(result) = verdicts.read(cell, sides).ok_or_else(|| ReadError::content(refusal()))? {
                return Ok(once(Some(result)));
            }
        }
        let Some([left, right]) = self.scores.map(|scores| scores.map(|column| record.cell(column))) else {
            return Ok([0; 3]);
        };
        let score = |cell| {
            self.numbers.read(cell).or_else(|error| entries::truth(cell).map(|won| Some(f64::from(won))).ok_or(error))
        };
        match score(left)?.zip(score(right)?) {
            Some((0.0, 0.0)) if self.are_tallies => Ok([0; 3]),
            Some((left, right)) if self.are_tallies => Ok([respondents::whole(left)?, 0, respondents::whole(right)?]),
            scores => Ok(once(scores.and_then(|(left, right)| left.partial_cmp(&right)))),
        }
    }
}

impl RowReader for Games {
    fn add(&mut self, record: &Record, collector: &mut Collector) -> Result<(), ReadError> {
        record.require_width(self.sides[0].max(self.sides[1]) + 1, self.width)?;
        let sides = self.sides.map(|side| record.cell(side));
        let tally = self.tally(record, sides)?;
        let count = respondents::count(record, self.count, &self.numbers)?;
        if tally == [0; 3] {
            collector.report.skipped.undecided += 1;
            return Ok(());
        } else if sides[0] == sides[1] && !sides[0].is_empty() {
            return Err(ReadError::content(format!("{} is on both sides", quoted(sides[0]))));
        }
        let user = record.cell_in(self.user).filter(|user| !is_not_available(user));
        let items = collector.values(&[sides.to_vec()])?;
        if let Some((columns, titles)) = &mut self.titles {
            (0..2)
                .try_for_each(|side| titles.give(items[side].0, sides[side], record.cell(columns[side]), collector))?;
        }
        for (times, lead) in tally.into_iter().zip([1.0, 0.0, -1.0]).filter(|outcome| outcome.0 > 0) {
            collector.comparison(user, vec![(items[0].0, lead), (items[1].0, 0.0)], times.saturating_mul(count))?;
        }
        Ok(())
    }
}
