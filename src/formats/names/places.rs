//! Places in an order, as the names of columns and as cells.

use super::spelling::{has_word, letters, normalised, words};

const NOUNS: &str = "choice preference pref rank place pick priority favorite favourite ranking vote";
const ORDINALS: &str = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth";
const ENDINGS: &str = "st nd rd th";
/// What a cast vote record has in a place that counts for no candidate.
const MARKS: &str = "undervote undervotes overvote overvotes undervoted overvoted skipped skippedranking noselection \
    nopreference nochoice novote exhausted";

pub struct NamedPlace {
    pub place: usize,
    /// "1st choice" is sure, while "rank1" can be the rank of item 1.
    pub is_sure: bool,
    /// The rest of the name.
    pub contest: String,
}

/// The place that `words` start with, as in "first" or "1 st", and how many words that takes.
fn ordinal(words: &[String]) -> Option<(usize, usize)> {
    let spelled = ORDINALS.split(' ').position(|word| Some(word) == words.first().map(String::as_str));
    let numbered = || if has_word(ENDINGS, words.get(1)?) { words[0].parse::<usize>().ok() } else { None };
    spelled.map(|at| (at + 1, 1)).or_else(|| Some((numbered()?, 2)))
}

/// As `ordinal`, with a noun on either side, and whether it was an ordinal and not a plain number.
fn phrase(words: &[String]) -> Option<(usize, usize, bool)> {
    let is_noun = |at: usize| words.get(at).is_some_and(|word| has_word(NOUNS, word));
    if let Some((place, length)) = ordinal(words) {
        return is_noun(length).then_some((place, length + 1, true));
    }
    if !is_noun(0) {
        return None;
    }
    let after = words.get(1..)?;
    ordinal(after)
        .map(|(place, length)| (place, length + 1, true))
        .or_else(|| Some((after.first()?.parse().ok()?, 2, false)))
}

pub fn in_name(name: &str) -> Option<NamedPlace> {
    // Voting machines give each column a code of its own, as in "Mayor 1st Choice (5715)".
    let coded = name
        .strip_suffix(')')
        .and_then(|rest| rest.rsplit_once('('))
        .filter(|(_, code)| code.len() > 2 && code.parse::<u64>().is_ok());
    let name = coded.map_or(name, |parts| parts.0.trim_end());
    let all = words(name);
    let key = normalised(name);
    let found = |place, is_sure, span: std::ops::Range<usize>| {
        Some(NamedPlace { place, is_sure, contest: [&all[..span.start], &all[span.end..]].concat().join(" ") })
    };
    if let Some((question, _)) = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('[')) {
        // A grid's own row decides, whatever its question says.
        let start = words(question).len().min(all.len());
        let row = &all[start..];
        let bare = ordinal(row).filter(|found| found.1 == row.len()).map(|found| (found.0, 0, true));
        let number = if let [word] = row { word.parse().ok().map(|place| (place, 0, false)) } else { None };
        if let Some((place, _, is_sure)) = phrase(row).or(bare).or(number) {
            return found(place, is_sure, start..all.len());
        }
    }
    let phrases = (0..all.len()).filter_map(|start| Some((start, phrase(&all[start..])?)));
    if let Some((start, (place, length, is_sure))) = phrases.max_by_key(|(start, phrase)| (phrase.2, *start)) {
        return found(place, is_sure, start..start + length);
    }
    // Nothing but a place, perhaps run together with its noun.
    let rest = NOUNS.split(' ').find_map(|noun| key.strip_prefix(noun).or(key.strip_suffix(noun))).unwrap_or(&key);
    let rest = words(rest);
    found(ordinal(&rest).filter(|found| found.1 == rest.len())?.0, true, 0..all.len())
}

/// Whether a row names the first and the second place, as the header of ballots does.
pub fn has_places<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let places: Vec<usize> = cells.filter_map(in_name).map(|found| found.place).collect();
    places.contains(&1) && places.contains(&2)
}

/// The place in a cell such as `1st`, `First choice`, `Rank 2`, `#3`, `Last` or `1st (best)`.
pub fn in_cell(cell: &str) -> Option<usize> {
    if let Some(number) = cell.strip_prefix('#') {
        return number.parse().ok();
    }
    // Of several ticked boxes the first is the best.
    let words = words(cell.split(['(', '-', '–', ':', '=', ';']).next().filter(|start| start.len() < 32)?);
    if words.first().is_some_and(|word| word == "last") && words[1..].iter().all(|word| has_word(NOUNS, word)) {
        return Some(u16::MAX.into());
    }
    let whole = |(place, length)| (length == words.len()).then_some(place);
    ordinal(&words).and_then(whole).or_else(|| phrase(&words).and_then(|found| whole((found.0, found.1))))
}

pub fn is_mark(cell: &str) -> bool {
    // This runs on every cell of a ballot, and most are ruled out by their first letter.
    let first = cell.bytes().find(u8::is_ascii_alphabetic).map(|letter| letter.to_ascii_lowercase());
    matches!(first, Some(b'u' | b'o' | b's' | b'n' | b'e')) && has_word(MARKS, &letters(cell))
}
