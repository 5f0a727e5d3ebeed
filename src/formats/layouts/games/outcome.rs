//! How a cell says which side of a game won.

use std::cmp::Ordering;

use crate::formats::layouts::entries::truth;
use crate::formats::layouts::sheet::Sheet;
use crate::formats::names::sides::{self, Pair};
use crate::formats::names::{has_word, letters};
use crate::formats::numbers::is_not_available;
use crate::formats::table::record::Record;

const DRAWS: &str = "tie tied draw drawn d t x tiebothbad bothbad bothgood both neither equal same 1212 ½½ remis";
const NO_RESULT: &str =
    " noresult nr nc nocontest abandoned postponed cancelled canceled void skip skipped tbd unplayed";

/// What the numbers in a column of results mean.
#[derive(Clone, Copy, PartialEq)]
pub enum Numbering {
    /// The winner's own id.
    Ids,
    /// 1 for the left side, 2 for the right, 0 for a draw.
    Sides,
    /// The left side's share of the win: 1, 0.5 or 0.
    Share,
}

pub struct Verdicts {
    /// The words for each side: its column's name, and the part in which that differs from the other's.
    names: [Vec<String>; 2],
    pub numbering: Numbering,
}

impl Verdicts {
    /// The way of reading a column of results that suits most of its cells, if any does.
    pub fn new(sheet: Sheet, pairs: &[Pair], sides: [usize; 2], column: usize) -> Option<Self> {
        let table = sheet.table;
        let marks = sides::marks(pairs, sides);
        let key = sheet.columns.key(column);
        let names = [0, 1].map(|side| {
            let mark = marks[side];
            let initial = if has_word("home away visitor white black", mark) { mark.get(..1) } else { None };
            let corner = (marks == ["r", "b"]).then_some(["red", "blue"][side]);
            let letter = initial.or(corner).or(has_word("1 2 left right", mark).then_some(["a", "b"][side]));
            let names =
                [sheet.columns.key(sides[side]), mark, &format!("{mark}team"), letter.unwrap_or("")].map(str::to_owned);
            names.into_iter().filter(|name| !name.is_empty()).collect()
        });
        let has = |number: &str| table.values(column).any(|cell| cell.trim_end_matches(".0") == number);
        // Under other names, 0 and 1 may be a loss and a win, or the first side and the second.
        let is_result =
            has_word("result outcome score", key) || ["win", "wins", "won"].iter().any(|end| key.ends_with(end));
        let counts_from_one = !has("0") || (has("2") && key != "label" && has_word("1 home", marks[0]));
        let numberings = [
            counts_from_one.then_some(Numbering::Sides),
            (is_result && !has("2")).then_some(Numbering::Share),
            Some(Numbering::Ids),
        ];
        let decided = |verdicts: &Self| {
            let read = |row: &Record| verdicts.read(row.cell(column), sides.map(|side| row.cell(side)));
            table.sample.iter().filter_map(read).flatten().count()
        };
        let ways = numberings.into_iter().flatten().map(|numbering| Self { names: names.clone(), numbering });
        ways.max_by_key(decided).filter(|best| decided(best) * 2 > table.values(column).count())
    }

    /// `Greater` if the left of `sides` won. The inner `None` is a game with no result.
    pub fn read(&self, cell: &str, sides: [&str; 2]) -> Option<Option<Ordering>> {
        let either = |test: &dyn Fn(usize) -> bool| {
            [Ordering::Greater, Ordering::Less].into_iter().zip(0..).find(|side| test(side.1)).map(|side| side.0)
        };
        let by_number = match (self.numbering, cell.strip_suffix(".0").unwrap_or(cell)) {
            (Numbering::Sides, "1") => Some(Ordering::Greater),
            (Numbering::Sides, "2") => Some(Ordering::Less),
            (Numbering::Sides, "0") | (Numbering::Share, "0.5" | "0,5" | ".5" | "½") => Some(Ordering::Equal),
            (Numbering::Share, cell) => truth(cell).map(|won| if won { Ordering::Greater } else { Ordering::Less }),
            _ => None,
        };
        if let Some(result) = by_number.or_else(|| either(&|side| cell.to_lowercase() == sides[side].to_lowercase())) {
            return Some(Some(result));
        }
        let word = letters(cell);
        let bare = ["wins", "win", "won"]
            .iter()
            .find_map(|ending| word.strip_suffix(ending))
            .filter(|bare| !bare.is_empty())
            .unwrap_or(&word);
        let is_number = word.starts_with(|symbol: char| symbol.is_ascii_digit());
        let by_name = either(&|side| !is_number && self.names[side].iter().any(|name| name == bare));
        let by_word =
            || either(&|side| has_word(["left first w win won", "right second l loss lost lose"][side], &word));
        let is_draw = has_word(DRAWS, &word) && (!is_number || cell.contains('/'));
        let result = by_name.or_else(by_word).or(is_draw.then_some(Ordering::Equal)).or_else(|| score_line(cell));
        result.map(Some).or((is_not_available(cell) || has_word(NO_RESULT, &word)).then_some(None))
    }
}

/// `2-1`, `2:1` or `2–1 (1–0)`.
fn score_line(cell: &str) -> Option<Ordering> {
    let (left, right) = cell.split('(').next()?.split_once(['-', '–', ':'])?;
    Some(left.trim().parse::<u16>().ok()?.cmp(&right.trim().parse().ok()?))
}
