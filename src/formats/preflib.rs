//! PrefLib's .soc, .soi, .toc, .toi and .cat, in the current layout and the one from before 2022.

use hashbrown::{HashMap, HashSet};

use super::ballots::{Ballot, Kind};
use super::collector::Collector;
use super::error::quoted;
use super::text::{Text, trim};
use super::{ReadError, ReadOptions, Unranked};
use crate::dataset::Item;

const MAX_ALTERNATIVES: u64 = 1_000_000;

pub fn is_preflib(lines: &[&str]) -> bool {
    let is_key = |line: &&str| {
        metadata(line).is_some_and(|(key, _)| key == "NUMBER ALTERNATIVES" || key.starts_with("ALTERNATIVE NAME"))
    };
    let is_old = match lines {
        [count, first, ..] => {
            number(count).is_ok() && first.split_once(',').is_some_and(|(id, _)| matches!(trim(id), "0" | "1"))
        }
        _ => false,
    };
    is_old || lines.iter().take_while(|line| line.starts_with('#')).any(is_key)
}

/// Whether some line starts as `13: …` does.
pub fn has_ballots(lines: &[&str]) -> bool {
    lines.iter().any(|line| line.split_once(':').is_some_and(|(count, _)| number(count).is_ok()))
}

fn metadata(line: &str) -> Option<(String, &str)> {
    line.strip_prefix('#')?
        .split_once(':')
        .map(|(key, value)| (trim(key).replace('\u{a0}', " ").to_uppercase(), trim(value)))
}

fn number(text: &str) -> Result<u64, ReadError> {
    let text = trim(text);
    text.parse().map_err(|error: std::num::ParseIntError| match error.kind() {
        std::num::IntErrorKind::PosOverflow => ReadError::too_large(format!("{} passes every limit", quoted(text))),
        _ => ReadError::content(format!("expected a whole number, not {}", quoted(text))),
    })
}

#[derive(Default)]
struct Election {
    /// The item for each alternative's number.
    alternatives: HashMap<u64, u32>,
    stated_alternatives: Option<u64>,
    stated_voters: Option<u64>,
    stated_categories: Option<u64>,
    is_categorical: bool,
    unranked: Unranked,
    voters: u64,
}

pub fn read(text: &mut Text, options: &ReadOptions, collector: &mut Collector) -> Result<(), ReadError> {
    let mut election = Election { unranked: options.unranked, ..Election::default() };
    let is_old =
        trim(text.lines_ahead()?).lines().next().is_some_and(|line| !line.starts_with('#') && !line.contains(':'));
    if is_old {
        election.read_old_header(text, collector)?;
    }
    let mut in_header = !is_old;
    while let Some((line, content)) = text.next_line()? {
        if content.starts_with('#') {
            election.read_metadata(content, in_header, collector).map_err(|error| error.at(line))?;
            continue;
        }
        if std::mem::take(&mut in_header) {
            election.add_unnamed_alternatives(collector).map_err(|error| error.at(line))?;
        }
        let outcome = election.read_ballot(content, if is_old { ',' } else { ':' }, collector);
        collector.settle(line, outcome)?;
    }
    let kind = if election.is_categorical { "categories" } else { "orders" };
    collector.report.format = format!("PrefLib {kind}{}", if is_old { ", in the layout from before 2022" } else { "" });
    if election.is_categorical {
        collector.note("categories became scores: the last is 1, and each before it one more");
    }
    if let Some(stated) = election.stated_voters.filter(|&stated| stated != election.voters) {
        collector.warn(format!(
            "the header states {stated} voters, but {} were read; is the file cut short?",
            election.voters
        ));
    }
    Ok(())
}

impl Election {
    /// The number of alternatives, a line for each, and then `voters,sum of counts,distinct orders`.
    fn read_old_header(&mut self, text: &mut Text, collector: &mut Collector) -> Result<(), ReadError> {
        let mut with_line = |take: &mut dyn FnMut(&str) -> Result<(), ReadError>| match text.next_line()? {
            Some((line, content)) => take(content).map_err(|error| error.at(line)),
            None => Err(ReadError::content("the file ends inside its PrefLib header")),
        };
        with_line(&mut |count| self.state_alternatives(count))?;
        for _ in 0..self.stated_alternatives.unwrap_or(0) {
            with_line(&mut |line| {
                let (id, name) = line.split_once(',').unwrap_or((line, ""));
                self.add_alternative(number(id)?, trim(name), collector)
            })?;
        }
        with_line(&mut |totals| match totals.split(',').take(4).map(number).collect::<Result<Vec<_>, _>>()?[..] {
            [_, sum, _] => {
                self.stated_voters = Some(sum);
                Ok(())
            }
            _ => Err(ReadError::content("expected the three totals of voters, votes and distinct orders")),
        })
    }

    fn read_metadata(&mut self, line: &str, in_header: bool, collector: &mut Collector) -> Result<(), ReadError> {
        let Some((key, value)) = metadata(line) else { return Ok(()) };
        match key.as_str() {
            "NUMBER ALTERNATIVES" if !in_header => {
                return Err(ReadError::content("a second election starts here; give each its own file"));
            }
            _ if !in_header => {}
            "NUMBER ALTERNATIVES" => self.state_alternatives(value)?,
            "NUMBER VOTERS" => self.stated_voters = Some(number(value)?),
            "NUMBER CATEGORIES" => (self.stated_categories, self.is_categorical) = (Some(number(value)?), true),
            "DATA TYPE" => match value.to_lowercase().as_str() {
                "soc" | "soi" | "toc" | "toi" | "" => {}
                "cat" => self.is_categorical = true,
                _ => {
                    return Err(ReadError::content(format!(
                        "PrefLib's type {} holds no rankings; use soc, soi, toc, toi or cat",
                        quoted(value)
                    )));
                }
            },
            key => {
                if let Some(id) = key.strip_prefix("ALTERNATIVE NAME") {
                    self.add_alternative(number(id)?, value, collector)?;
                }
            }
        }
        Ok(())
    }

    fn state_alternatives(&mut self, count: &str) -> Result<(), ReadError> {
        self.stated_alternatives = Some(number(count)?);
        if self.stated_alternatives > Some(MAX_ALTERNATIVES) {
            return Err(ReadError::too_large(format!("this passes the limit of {MAX_ALTERNATIVES} alternatives")));
        }
        Ok(())
    }

    fn add_alternative(&mut self, number: u64, name: &str, collector: &mut Collector) -> Result<(), ReadError> {
        let id = number.to_string();
        if self.alternatives.insert(number, collector.item(&id)?).is_some() {
            return Err(ReadError::content(format!("alternative {number} is named twice")));
        }
        collector.describe(&id, Item { title: (!name.is_empty()).then(|| name.to_owned()), ..Item::default() })
    }

    fn add_unnamed_alternatives(&mut self, collector: &mut Collector) -> Result<(), ReadError> {
        let first = u64::from(!self.alternatives.contains_key(&0));
        let stated = self.stated_alternatives.unwrap_or(0);
        for number in first..first + stated {
            if (self.alternatives.len() as u64) < stated && !self.alternatives.contains_key(&number) {
                self.add_alternative(number, "", collector)?;
            }
        }
        if self.alternatives.is_empty() {
            return Err(ReadError::content("no `# NUMBER ALTERNATIVES:` line comes before the ballots"));
        }
        Ok(())
    }

    fn read_ballot(&mut self, line: &str, after_count: char, collector: &mut Collector) -> Result<(), ReadError> {
        let Some((count, order)) = line.split_once(after_count) else {
            return Err(ReadError::content(format!(
                "expected a count, `{after_count}` and an order, not {}",
                quoted(line)
            )));
        };
        let voters = number(count)?;
        let (places, groups) = self.places(trim(order))?;
        if let Some(stated) = self.stated_categories.filter(|&stated| stated != groups) {
            return Err(ReadError::content(format!(
                "the header states {stated} categories, but the line has {groups}"
            )));
        }
        if let Some(stated) = self.stated_voters.filter(|&stated| voters > stated - self.voters) {
            return Err(ReadError::content(format!(
                "a count of {voters} passes the {stated} voters that the header states"
            )));
        }
        let values = places.into_iter().map(|(item, place)| (item, (groups - place) as f64)).collect();
        let mut ballot = Ballot { values, kind: Kind::of(self.is_categorical), voters };
        if voters == 0 {
            return Ok(());
        }
        if self.is_categorical && self.unranked == Unranked::Last {
            ballot.complete(self.alternatives.values().copied(), 0.0);
        }
        collector.ballot(ballot)?;
        self.voters += voters;
        Ok(())
    }

    /// Each item of `1,{4,3},2` with the number of groups before its own, and the number of groups.
    fn places(&self, mut order: &str) -> Result<(Vec<(u32, u64)>, u64), ReadError> {
        let mut places = Vec::new();
        let mut groups = 0;
        let mut seen = HashSet::new();
        while !order.is_empty() {
            let (members, rest) = match order.strip_prefix('{') {
                Some(inside) => inside.split_once('}').ok_or_else(|| ReadError::content("a `{` is never closed"))?,
                None if order.starts_with(',') => {
                    return Err(ReadError::content("an alternative is missing before a comma"));
                }
                None => order.split_at(order.find(',').unwrap_or(order.len())),
            };
            for member in trim(members).split_terminator(',') {
                let number = number(member)?;
                let item = *self
                    .alternatives
                    .get(&number)
                    .ok_or_else(|| ReadError::content(format!("the header has no alternative {number}")))?;
                if !seen.insert(item) {
                    return Err(ReadError::content(format!("alternative {number} appears twice")));
                }
                places.push((item, groups));
            }
            groups += 1;
            order = match trim(rest) {
                "" => "",
                rest => trim(rest.strip_prefix(',').ok_or_else(|| ReadError::content("expected a comma after `}`"))?),
            };
        }
        Ok((places, groups))
    }
}
