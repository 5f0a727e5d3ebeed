//! Tells the format from the start of the text.

use super::table::delimited::Trial;
use super::text::{Text, trim};
use super::{Expect, Format, ReadError, ReadOptions, blt, json, netflix, preflib};

const LINES_INSPECTED: usize = 100;

/// `None` is a table, whose layout shows only once it is split into cells.
pub fn format(text: &mut Text, name: &str, expect: Expect, options: &ReadOptions) -> Result<Option<Format>, ReadError> {
    let name = name.to_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |parts| parts.1);
    let start = text.ahead()?;
    if json::is_json(start) || (trim(start).is_empty() && matches!(extension, "jsonl" | "ndjson")) {
        return Ok(Some(Format::Json));
    }
    let opening = trim(start).chars().take(15).collect::<String>().to_lowercase();
    if ["<!doctype", "<html", "<?xml"].iter().any(|markup| opening.starts_with(markup)) {
        return Err(ReadError::content("this is a web page or XML, not data; download it again, or export it as CSV"));
    }
    if options.separator.is_some() || options.columns.is_some() {
        return Ok(None);
    }
    let start = text.lines_ahead()?;
    let lines: Vec<&str> = start.lines().map(trim).filter(|line| !line.is_empty()).take(LINES_INSPECTED).collect();
    if expect == Expect::Items {
        return Ok(netflix::are_titles(&lines).then_some(Format::Netflix));
    }
    if blt::is_blt(&lines, extension == "blt") {
        return Ok(Some(Format::Blt));
    }
    if preflib::is_preflib(&lines)
        || matches!(extension, "soc" | "soi" | "toc" | "toi" | "cat") && preflib::has_ballots(&lines)
    {
        return Ok(Some(Format::Preflib));
    }
    if lines.first().is_some_and(|line| netflix::film_heading(line).is_some()) {
        return Ok(Some(Format::Netflix));
    }
    are_rankings(&lines, start).map(|found| found.then_some(Format::Rankings))
}

fn are_rankings(lines: &[&str], start: &str) -> Result<bool, ReadError> {
    let lines: Vec<&str> = lines.iter().copied().filter(|line| !line.starts_with('#')).collect();
    let ordered = lines.iter().filter(|line| line.contains(['>', '≺', '<'])).count();
    if ordered == 0 && !lines.iter().any(|line| line.contains('|')) {
        return Ok(false);
    }
    let table = Trial::best(start);
    let is_words_between_bars = table.numbers == 0 && lines.iter().any(|line| line.contains('|'));
    let is_mostly_ordered = ordered * 2 > lines.len() || (ordered > 0 && !(table.is_regular && table.numbers > 0));
    if table.has_header && !table.separator.is(" ") || !(is_mostly_ordered || is_words_between_bars) {
        return Ok(false);
    }
    let is_labelled = |line: &&str| {
        line.split(['>', '≺', '|', '"']).next().is_some_and(|first| trim(first).contains('\t') || first.contains(": "))
    };
    if lines.len() > 1 && lines.iter().all(is_labelled) {
        return Err(ReadError::content(
            "each ranking seems to start with a label; for users' names, write a table with the header user,ranking, \
             or say --format rankings if it is part of the first item's id",
        ));
    }
    Ok(true)
}
