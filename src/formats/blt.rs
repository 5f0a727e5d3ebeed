//! BLT ballots: the numbers of candidates and seats, a line for each order with its count, a 0, and the names.

use hashbrown::HashSet;

use super::ReadError;
use super::ballots::{Ballot, Kind};
use super::collector::Collector;
use super::error::quoted;
use super::report::counted;
use super::text::{Text, trim};
use crate::dataset::Item;

const MAX_CANDIDATES: usize = 100_000;

/// A spreadsheet puts commas between the numbers.
fn tokens(line: &str) -> impl DoubleEndedIterator<Item = &str> {
    let content = line.split('#').next().unwrap_or("");
    content
        .split(|symbol: char| symbol.is_whitespace() || matches!(symbol, ',' | ';'))
        .filter(|token| !token.is_empty())
}

fn candidates_in(header: &str) -> Option<usize> {
    match tokens(header).take(3).map(str::parse::<usize>).collect::<Vec<_>>()[..] {
        [Ok(candidates), Ok(_seats)] => Some(candidates),
        _ => None,
    }
}

pub fn is_blt(lines: &[&str], has_extension: bool) -> bool {
    let mut lines = lines.iter().filter(|line| tokens(line).next().is_some());
    let Some(candidates) = lines.next().and_then(|header| candidates_in(header)) else { return false };
    let ballots: Vec<_> =
        lines.filter(|line| !line.starts_with('-')).take_while(|line| !tokens(line).eq(["0"])).collect();
    let is_place =
        |token: &str| token.parse().map_or(token.contains(['=', '-', ')']), |number: usize| number <= candidates);
    let is_ballot = |line: &&&str| tokens(line).next_back() == Some("0") && tokens(line).skip(2).all(is_place);
    has_extension
        || (ballots.iter().any(|line| tokens(line).count() > 2)
            && ballots.iter().filter(|line| is_ballot(line)).count() * 2 > ballots.len())
}

struct Election {
    candidates: usize,
    withdrawn: HashSet<usize>,
}

pub fn read(text: &mut Text, collector: &mut Collector) -> Result<(), ReadError> {
    collector.report.format = "BLT ballots".to_owned();
    let mut election: Option<Election> = None;
    while let Some((line, content)) = text.next_line()? {
        let Some(first) = tokens(content).next() else { continue };
        let Some(election) = &mut election else {
            election = Some(Election::new(content).map_err(|error| error.at(line))?);
            continue;
        };
        if tokens(content).eq(["0"]) {
            return election.read_names(text, collector);
        }
        let outcome =
            if first.starts_with('-') { election.withdraw(content) } else { election.read_ballot(content, collector) };
        collector.settle(line, outcome)?;
    }
    Err(ReadError::content("the file ends before the line with a 0 that ends the ballots; is it cut short?"))
}

impl Election {
    fn new(header: &str) -> Result<Self, ReadError> {
        match candidates_in(header) {
            Some(candidates @ ..=MAX_CANDIDATES) => Ok(Self { candidates, withdrawn: HashSet::new() }),
            Some(_) => Err(ReadError::too_large(format!("this passes the limit of {MAX_CANDIDATES} candidates"))),
            None => Err(ReadError::content(format!(
                "expected the numbers of candidates and of seats, not {}",
                quoted(header)
            ))),
        }
    }

    fn candidate(&self, token: &str) -> Result<usize, ReadError> {
        token.parse().ok().filter(|number| (1..=self.candidates).contains(number)).ok_or_else(|| {
            ReadError::content(format!("expected a candidate from 1 to {}, not {}", self.candidates, quoted(token)))
        })
    }

    fn withdraw(&mut self, line: &str) -> Result<(), ReadError> {
        let numbers = tokens(line).map(|token| self.candidate(token.strip_prefix('-').unwrap_or("")));
        let numbers: Vec<usize> = numbers.collect::<Result<_, _>>()?;
        self.withdrawn.extend(numbers);
        Ok(())
    }

    /// `(id) 3 1 2=4 - 0`: an optional id, a count, and places, in which `=` ties and `-` or an early 0 skips one.
    fn read_ballot(&self, line: &str, collector: &mut Collector) -> Result<(), ReadError> {
        let line = line.strip_prefix('(').and_then(|rest| rest.split_once(')')).map_or(line, |parts| parts.1);
        let mut tokens = tokens(line);
        let count = tokens.next().unwrap_or("");
        let voters = count
            .trim_end_matches(".0")
            .parse()
            .map_err(|_| ReadError::content(format!("expected a whole number of ballots, not {}", quoted(count))))?;
        let mut groups = Vec::new();
        let mut seen = HashSet::new();
        for token in tokens.filter(|token| !matches!(*token, "0" | "-")) {
            let tied = token.split('=').map(|number| self.candidate(number)).collect::<Result<Vec<_>, _>>()?;
            let standing: Vec<usize> = tied.into_iter().filter(|number| !self.withdrawn.contains(number)).collect();
            let fresh: Vec<String> =
                standing.iter().filter(|&&number| seen.insert(number)).map(usize::to_string).collect();
            collector.report.skipped.void_places += standing.len() - fresh.len();
            groups.push(fresh);
        }
        if seen.is_empty() {
            return Ok(());
        }
        let values = collector.values(&groups)?;
        collector.ballot(Ballot { values, kind: Kind::Ranking, voters })
    }

    fn read_names(&self, text: &mut Text, collector: &mut Collector) -> Result<(), ReadError> {
        let mut lines: Vec<Vec<String>> = Vec::new();
        while let Some((_, line)) = text.next_line()?
            && lines.len() <= self.candidates
        {
            lines.extend(Some(names_in(line)).filter(|names| !names.is_empty()));
        }
        // With a line for each candidate, a second name on it is their party.
        let names = if lines.len() >= self.candidates {
            lines.into_iter().map(|mut line| line.swap_remove(0)).collect()
        } else {
            lines.concat()
        };
        if names.len() < self.candidates {
            collector.warn(format!(
                "there are {} but {}",
                counted(self.candidates, "candidate"),
                counted(names.len(), "name")
            ));
        }
        if !self.withdrawn.is_empty() {
            collector.note(format!("left out {}", counted(self.withdrawn.len(), "withdrawn candidate")));
        }
        let mut standing = (1..=self.candidates).zip(names).filter(|(number, _)| !self.withdrawn.contains(number));
        standing.try_for_each(|(number, name)| {
            collector.describe(&number.to_string(), Item { title: Some(name), ..Item::default() })
        })
    }
}

/// The quoted names on a line, or else the text before any quote.
fn names_in(line: &str) -> Vec<String> {
    let line = line.trim_end_matches([',', ';']);
    let names = line.split('"').skip(usize::from(line.starts_with('"'))).step_by(2).map(trim);
    // Scottish councils' files start each line with "Candidate 1".
    let is_label = |name: &&str| {
        line.contains("\",\"") && name.strip_prefix("Candidate ").is_some_and(|number| number.parse::<u32>().is_ok())
    };
    names.filter(|name| !name.is_empty() && !name.starts_with('#')).skip_while(is_label).map(str::to_owned).collect()
}
