//! Finds the columns of a game's sides and of its result.

use super::outcome::{Numbering, Verdicts};
use super::reader;
use crate::formats::Format;
use crate::formats::collector::Collector;
use crate::formats::layouts::entries;
use crate::formats::layouts::sheet::{Candidate, Evidence, Sheet};
use crate::formats::names::sides::{self, Pair, SCORES, SIDES};
use crate::formats::names::{Role, has_word};
use crate::formats::table::columns::Columns;

const RESULTS: &str = "winner winnerid winnername winningteam ftr res result outcome victor won chosen choice selected \
    preferred preference vote label ft fulltime finalscore score";
const CONDITION: &str = "each row is a game or a vote between two items";

fn offer_both(columns: &mut Columns, roles: [Role; 2], found: Option<[usize; 2]>) {
    (0..2).for_each(|side| columns.offer(roles[side], found.map(|found| found[side])));
}

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let given = sheet.columns;
    let keys: Vec<&str> = (0..given.width).map(|column| given.key(column)).take(200).collect();
    let pairs = sides::pairs(&keys);
    let candidate = |evidence, columns: Columns| {
        let flag = columns.flag();
        let pairs = pairs.clone();
        let begin = move |collector: &mut Collector| reader::start(sheet, columns, &pairs, collector);
        vec![Candidate::new(evidence, Format::Games, CONDITION, begin).with_columns(flag)]
    };
    if let Some(columns) = decided(given, &pairs).or_else(|| two_sides(sheet, &pairs)) {
        return candidate(Evidence::Complete, columns);
    }
    // Whatever they are called, two columns with the same names in them are the sides.
    let free: Vec<usize> = given.free().take(12).collect();
    let mut both =
        free.iter().enumerate().flat_map(|(at, &left)| free[at + 1..].iter().map(move |&right| [left, right]));
    let shared = both.find(|&sides| sheet.share_names(sides));
    let numeric: Vec<usize> = free
        .iter()
        .copied()
        .filter(|&column| sheet.holds_numbers(column) && sheet.table.mostly(column, |cell| cell.len() < 4))
        .collect();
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
        // Under "Winner/tie" only the scores tell which it was.
        if best.is_some_and(|pair| pair.stem == "tie") {
            let scores = pairs.iter().find(|pair| pair.is_decided && pair.fit(SCORES).is_some());
            offer_both(&mut columns, [Role::LeftScore, Role::RightScore], scores.map(|pair| pair.columns));
        }
    }
    columns.both([Role::Winner, Role::Loser]).map(|_| columns.clone())
}

/// Two sides, with a column for the result or one for each side's score.
fn two_sides(sheet: Sheet, pairs: &[Pair]) -> Option<Columns> {
    let given = sheet.columns;
    let is_open = |pair: &&Pair| !pair.is_decided && !pair.names_scores() && !has_third(given, pair);
    let mut open: Vec<&Pair> = pairs.iter().filter(is_open).collect();
    open.sort_by_key(|pair| pair.fit(SIDES).unwrap_or(usize::MAX));
    let requested = given.both([Role::Left, Role::Right]).map(|sides| (sides, true));
    let named = open.iter().take(8).map(|pair| (pair.columns, pair.names_sides() || sheet.share_names(pair.columns)));
    requested.into_iter().chain(named).find_map(|(sides, is_sure)| {
        let mut columns = given.clone();
        offer_both(&mut columns, [Role::Left, Role::Right], Some(sides));
        let sides = columns.both([Role::Left, Role::Right])?;
        let scores = if is_sure { scores(sheet, &columns, pairs, sides) } else { None };
        offer_both(&mut columns, [Role::LeftScore, Role::RightScore], scores);
        columns.offer(Role::Winner, result(sheet, &columns, pairs, sides, is_sure));
        (columns.has(Role::Winner) || columns.both([Role::LeftScore, Role::RightScore]).is_some()).then_some(columns)
    })
}

/// With a third of their kind, two columns are the options of a larger task.
fn has_third(columns: &Columns, pair: &Pair) -> bool {
    [("2", "3"), ("b", "c"), ("second", "third")].into_iter().any(|(second, third)| {
        if pair.marks[1] != second {
            return false;
        }
        let parts = columns.key(pair.columns[1]).rsplit_once(second);
        parts.is_some_and(|(before, after)| columns.called(&format!("{before}{third}{after}")).is_some())
    })
}

fn scores(sheet: Sheet, columns: &Columns, pairs: &[Pair], sides: [usize; 2]) -> Option<[usize; 2]> {
    let is_word = |cell: &str| cell.starts_with(char::is_alphabetic) && entries::truth(cell).is_none();
    let holds_scores = |&column: &usize| columns.is_free(column) && !sheet.table.mostly(column, is_word);
    // A team's own list of games does not say which of them were at home.
    let is_own_list = sides::marks(pairs, sides)[1].starts_with("opp");
    let is_usable = |pair: &&Pair| {
        pair.names_scores()
            && !pair.is_decided
            && pair.columns.iter().all(holds_scores)
            && !(is_own_list && pair.marks[0].starts_with('h'))
    };
    let named = pairs.iter().filter(is_usable).min_by_key(|pair| pair.fit(SCORES).unwrap_or(usize::MAX));
    let is_turned = pairs.iter().any(|pair| pair.columns == [sides[1], sides[0]]);
    let named = named.map(|&Pair { columns: [left, right], .. }| if is_turned { [right, left] } else { [left, right] });
    // A sheet may give both the same name, each after its side.
    let after = sides.map(|side| side + 1);
    let is_twin = |column: &usize| holds_scores(column) && has_word(SCORES, columns.key(*column).trim_end_matches('1'));
    named.or(after.iter().all(is_twin).then_some(after))
}

/// `is_sure` says that `sides` are those of a game, so that a result which cannot be read is an error.
fn result(sheet: Sheet, columns: &Columns, pairs: &[Pair], sides: [usize; 2], is_sure: bool) -> Option<usize> {
    let own =
        format!("{0}win {0}wins {0}won {1}win {1}wins {1}won", columns.key(sides[0]), sides::marks(pairs, sides)[0]);
    let mut named: Vec<usize> =
        RESULTS.split(' ').chain(own.split(' ')).filter_map(|name| columns.called(name)).collect();
    // Beside scores, only a column that names the winner adds anything, as after penalties.
    let has_scores = columns.has(Role::LeftScore);
    named.retain(|&column| !has_scores || columns.key(column).starts_with("winn"));
    let is_readable = |&column: &usize| {
        Verdicts::new(sheet, pairs, sides, column).is_some_and(|found| is_sure || found.numbering == Numbering::Ids)
    };
    let holds_items = columns.key(sides[0]).ends_with("id") || !sheet.holds_numbers(sides[0]);
    let fallback = if is_sure && !has_scores && holds_items { named.first().copied() } else { None };
    named.iter().copied().find(is_readable).or(fallback)
}
