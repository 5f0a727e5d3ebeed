//! A row for each game, or for each vote between two items.

use std::cmp::Ordering;

use super::entries::{self, Titles};
use super::headerless::share_names;
use super::outcome::{Numbering, Verdicts};
use super::respondents;
use super::sheet::{Candidate, Evidence, RowReader, Sheet, Started};
use crate::formats::collector::Collector;
use crate::formats::error::quoted;
use crate::formats::names::sides::{self, NAMES, Pair, SCORES, SIDES, TALLIES};
use crate::formats::names::{Role, has_word};
use crate::formats::numbers::{Numbers, is_not_available};
use crate::formats::table::columns::Columns;
use crate::formats::table::record::Record;
use crate::formats::{Format, ReadError};

const RESULTS: &str = "winner winnerid winnername winningteam ftr res result outcome victor won chosen choice selected \
    preferred preference vote label ft fulltime finalscore score";
const CONDITION: &str = "each row is a game or a vote between two items";

fn columns_of(columns: &Columns, roles: [Role; 2]) -> Option<[usize; 2]> {
    Some([columns.get(roles[0])?, columns.get(roles[1])?])
}

fn offer_both(columns: &mut Columns, roles: [Role; 2], found: Option<[usize; 2]>) {
    (0..2).for_each(|side| columns.offer(roles[side], found.map(|found| found[side])));
}

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let given = sheet.columns;
    let keys: Vec<&str> = (0..given.width).map(|column| given.key(column)).take(200).collect();
    let pairs = sides::pairs(&keys);
    let candidate = |evidence, columns: Columns| {
        let (flag, pairs) = (columns.flag(), pairs.clone());
        let begin = move |collector: &mut Collector| start(sheet, columns, &pairs, collector);
        vec![Candidate::new(evidence, Format::Games, CONDITION, begin).with_columns(flag)]
    };
    if let Some(columns) = decided(given, &pairs).or_else(|| two_sides(sheet, &pairs)) {
        return candidate(Evidence::Complete, columns);
    }
    // Whatever they are called, two columns with the same names in them are the sides.
    let free: Vec<usize> = given.free().take(12).collect();
    let mut both =
        free.iter().enumerate().flat_map(|(at, &left)| free[at + 1..].iter().map(move |&right| [left, right]));
    let shared = both.find(|&sides| share_names(sheet, sides));
    let numeric: Vec<usize> = free.iter().copied().filter(|&column| sheet.holds_numbers(column)).collect();
    let mut columns = given.clone();
    match (shared, &numeric[..], &free[..]) {
        (Some(_), &[left, right], _) => {
            offer_both(&mut columns, [Role::Left, Role::Right], shared);
            offer_both(&mut columns, [Role::LeftScore, Role::RightScore], Some([left, right]));
        }
        (_, _, &[winner, loser]) if shared.is_some() || sheet.is_asked(Format::Games) => {
            offer_both(&mut columns, [Role::Winner, Role::Loser], Some([winner, loser]));
        }
        _ => return Vec::new(),
    }
    candidate(Evidence::Possible, columns)
}

/// A winner and a loser.
fn decided(given: &Columns, pairs: &[Pair]) -> Option<Columns> {
    let mut columns = given.clone();
    if !given.has_any(&[Role::Left, Role::Right]) {
        let named = pairs.iter().filter(|pair| pair.is_decided && (pair.names_sides() || pair.marks[0] == "winner"));
        let is_free = |pair: &&Pair| pair.columns.iter().any(|&column| given.is_free(column));
        let best = named
            .filter(is_free)
            .filter(|pair| pair.fit(SCORES).is_none())
            .min_by_key(|pair| pair.fit(SIDES).unwrap_or(usize::MAX));
        offer_both(&mut columns, [Role::Winner, Role::Loser], best.map(|pair| pair.columns));
    }
    columns_of(&columns, [Role::Winner, Role::Loser]).map(|_| columns.clone())
}

/// Two sides, with a column for the result or one for each side's score.
fn two_sides(sheet: Sheet, pairs: &[Pair]) -> Option<Columns> {
    let given = sheet.columns;
    let is_score = |pair: &Pair| pair.fit(SCORES).or(pair.fit(TALLIES)).is_some();
    // With a third of their kind they are the options of a larger task.
    let has_third = |pair: &Pair| {
        let third = [("2", "3"), ("b", "c"), ("second", "third")].into_iter().find(|marks| marks.0 == pair.marks[1]);
        let named = third.and_then(|(second, third)| {
            given.key(pair.columns[1]).rsplit_once(second).map(|(a, b)| format!("{a}{third}{b}"))
        });
        named.is_some_and(|name| given.called(&name).is_some())
    };
    let mut open: Vec<&Pair> =
        pairs.iter().filter(|pair| !pair.is_decided && !is_score(pair) && !has_third(pair)).collect();
    open.sort_by_key(|pair| pair.fit(SIDES).unwrap_or(usize::MAX));
    let requested = columns_of(given, [Role::Left, Role::Right]).map(|sides| (sides, true));
    let named = open.iter().take(8).map(|pair| (pair.columns, pair.names_sides() || share_names(sheet, pair.columns)));
    requested.into_iter().chain(named).find_map(|(sides, is_sure)| {
        let mut columns = given.clone();
        offer_both(&mut columns, [Role::Left, Role::Right], Some(sides));
        columns_of(&columns, [Role::Left, Role::Right])?;
        let is_usable = |pair: &&Pair| {
            is_score(pair)
                && !pair.is_decided
                && pair.columns.iter().all(|&column| {
                    columns.is_free(column)
                        && !sheet.table.mostly(column, |cell| {
                            cell.starts_with(char::is_alphabetic) && entries::truth(cell).is_none()
                        })
                })
        };
        let scores = pairs
            .iter()
            .filter(is_usable)
            .min_by_key(|pair| pair.fit(SCORES).unwrap_or(usize::MAX))
            .map(|pair| pair.columns);
        // A sheet may give both the same name, each after its side.
        let after = sides.map(|side| side + 1);
        let are_twins = after
            .iter()
            .all(|&column| columns.is_free(column) && has_word(SCORES, columns.key(column).trim_end_matches('1')));
        if is_sure {
            offer_both(&mut columns, [Role::LeftScore, Role::RightScore], scores.or(are_twins.then_some(after)));
        }
        let own = format!("{0}win {0}wins {0}won {1}win {1}wins {1}won", given.key(sides[0]), marks(pairs, sides)[0]);
        let results: Vec<usize> =
            RESULTS.split(' ').chain(own.split(' ')).filter_map(|name| columns.called(name)).collect();
        let is_readable = |&column: &usize| {
            verdicts(sheet, pairs, sides, column).is_some_and(|found| is_sure || found.numbering == Numbering::Ids)
        };
        let has_scores = columns.has(Role::LeftScore);
        // Beside scores, only a column that names the winner adds anything, as after penalties.
        let adds = |column: &usize| !has_scores || columns.key(*column).starts_with("winn");
        let result = results.iter().copied().filter(adds).find(is_readable);
        columns.offer(Role::Winner, result.or(results.first().copied().filter(|_| is_sure && !has_scores)));
        (has_scores || columns.has(Role::Winner)).then_some(columns)
    })
}

fn marks(pairs: &[Pair], sides: [usize; 2]) -> [&'static str; 2] {
    pairs.iter().find(|pair| pair.columns == sides).map_or(["left", "right"], |pair| pair.marks)
}

/// The way of reading a column of results that suits most of its cells.
fn verdicts(sheet: Sheet, pairs: &[Pair], sides: [usize; 2], column: usize) -> Option<Verdicts> {
    let (table, marks) = (sheet.table, marks(pairs, sides));
    let names = [0, 1].map(|side| {
        let (key, mark) = (sheet.columns.key(sides[side]), marks[side]);
        let initial = mark.get(..1).filter(|_| has_word("home away visitor white black", mark));
        let letter = ["a", "b"][side].to_owned();
        let others = initial.map(str::to_owned).or(has_word("1 2 left right", mark).then_some(letter));
        [key.to_owned(), mark.to_owned(), format!("{mark}team")]
            .into_iter()
            .chain(others)
            .filter(|name| !name.is_empty())
            .collect()
    });
    let (key, has) = (sheet.columns.key(column), |number: &str| {
        table.values(column).any(|cell| cell.trim_end_matches(".0") == number)
    });
    // 0 and 1 alone may be a loss and a win, or the first side and the second.
    let is_share = has("0.5")
        || ["win", "wins", "won"].iter().any(|ending| key.ends_with(ending))
        || has_word("result outcome score", key) && !has("2");
    let numberings = [
        Some(Numbering::Ids),
        is_share.then_some(Numbering::Share),
        (has("2") || !has("0")).then_some(Numbering::Sides),
    ];
    let read = |verdicts: &Verdicts| {
        let results =
            table.sample.iter().filter_map(|row| verdicts.read(row.cell(column), sides.map(|side| row.cell(side))));
        results.flatten().count()
    };
    let ways = numberings.into_iter().flatten().rev().map(|numbering| Verdicts { names: names.clone(), numbering });
    ways.max_by_key(read).filter(|best| read(best) * 2 > table.values(column).count())
}

fn start(sheet: Sheet, mut columns: Columns, pairs: &[Pair], collector: &mut Collector) -> Started {
    let open = columns_of(&columns, [Role::Left, Role::Right]);
    let sides = open
        .or(columns_of(&columns, [Role::Winner, Role::Loser]))
        .ok_or_else(|| columns.complaint("a game needs two sides"))?;
    let scores = columns_of(&columns, [Role::LeftScore, Role::RightScore]);
    let result = columns.get(Role::Winner).filter(|_| open.is_some()).map(|column| {
        verdicts(sheet, pairs, sides, column).map(|verdicts| (column, verdicts)).ok_or_else(|| {
            let (name, [left, right]) = (columns.names(&[column]), sides.map(|side| columns.names(&[side])));
            columns.complaint(format!(
                "cannot tell who won from {name}; fill it with the winner's name, with {left} or {right}, or with 1 or 2"
            ))
        })
    });
    let result = result.transpose()?;
    if result.as_ref().is_some_and(|result| result.1.numbering == Numbering::Share) {
        collector.note(format!("a result of 1 is a win for {}", columns.names(&sides[..1])));
    }
    let own_marks = marks(pairs, sides);
    let is_titles = |pair: &&Pair| pair.marks == own_marks && pair.fit(NAMES).is_some() && pair.columns != sides;
    let titles =
        pairs.iter().find(is_titles).map(|pair| pair.columns).filter(|_| columns.key(sides[0]).ends_with("id"));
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
        is_decided: open.is_none(),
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
        let (tally, count) = (self.tally(record, sides)?, respondents::count(record, self.count, &self.numbers)?);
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
