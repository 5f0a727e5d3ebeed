//! Which column plays which part: what `--columns` says, and then what the header does.

use std::ops::Range;
use std::rc::Rc;

use super::record::Record;
use crate::formats::ReadError;
use crate::formats::error::{listed, quoted};
use crate::formats::names::{Role, has_word, normalised};

/// What a kind of table can hold, and the flag that assigns it.
pub struct Schema {
    pub flag: &'static str,
    pub roles: &'static [Role],
    /// The roles of a plain list of columns.
    pub usual: &'static [Role],
}

/// The flag's entries: a role, or `None` to ignore, and a column's name or number.
pub struct Request(Vec<(Option<Role>, String)>);

impl Request {
    pub fn parse(list: Option<&str>, schema: &Schema, top: &[Record]) -> Result<Self, ReadError> {
        let entries: Vec<&str> = list.iter().flat_map(|list| list.split(',')).map(str::trim).collect();
        let role_named = |word: &str| match word.to_lowercase().as_str() {
            "" | "-" | "_" | "ignore" | "skip" => Some(None),
            "timestamp" | "date" => {
                if schema.roles.contains(&Role::Time) {
                    Some(Some(Role::Time))
                } else {
                    None
                }
            }
            word => schema.roles.iter().find(|role| role.name() == word).map(|&role| Some(role)),
        };
        let malformed = |entry: &str| {
            let roles: Vec<_> = schema.roles.iter().map(|role| role.name()).collect();
            let flag = schema.flag;
            let entry = quoted(entry);
            let roles = roles.join(", ");
            ReadError::content(format!("{flag} cannot use {entry}; write ROLE=COLUMN, with the roles {roles}, ignore"))
        };
        let are_names = top.iter().any(|row| entries.iter().all(|entry| find_name(row, entry).is_some()));
        let are_roles = entries.iter().all(|entry| role_named(entry).is_some());
        let parse_entry = |(at, &entry): (usize, &&str)| match entry.split_once('=') {
            Some((role, column)) => Some((role_named(role.trim())?, column.trim().to_owned())),
            None if entries.iter().any(|entry| entry.contains('=')) => None,
            None if are_roles => {
                Some((role_named(entry)?, if are_names { entry.to_owned() } else { (at + 1).to_string() }))
            }
            None => {
                // The third is the rating, unless its name says otherwise.
                let suits =
                    |role: &Role| at == 2 && schema.roles.contains(role) && role.fit(&normalised(entry)).is_some();
                let role = [Role::Rank, Role::Time, Role::Event].into_iter().find(suits);
                Some((Some(role.or(schema.usual.get(at).copied())?), entry.to_owned()))
            }
        };
        let parsed = entries.iter().enumerate().map(|entry| parse_entry(entry).ok_or_else(|| malformed(entry.1)));
        parsed.collect::<Result<_, _>>().map(Self)
    }

    /// The column that is given this role, as it was written.
    pub fn column_of(&self, role: Role) -> Option<&str> {
        self.0.iter().find(|entry| entry.0 == Some(role)).map(|entry| entry.1.as_str())
    }

    /// Whether the request has names of columns, and `row` has them all.
    pub fn is_named_in(&self, row: &Record) -> bool {
        let mut names =
            self.0.iter().filter(|entry| entry.1.split('-').any(|part| part.parse::<usize>().is_err())).peekable();
        names.peek().is_some() && names.all(|entry| find_name(row, &entry.1).is_some())
    }
}

fn find_name(header: &Record, name: &str) -> Option<usize> {
    let exact = header.cells().position(|cell| cell == name);
    let lower = name.to_lowercase();
    exact.or_else(|| header.cells().position(|cell| cell.to_lowercase() == lower))
}

/// One entry of the flag, such as `user=2` or `ignore=4-6`.
fn entry(role: Option<Role>, span: &Range<usize>) -> String {
    let last = if span.len() > 1 { format!("-{}", span.end) } else { String::new() };
    format!("{}={}{last}", role.map_or("ignore", Role::name), span.start + 1)
}

#[derive(Clone)]
pub struct Columns {
    /// Empty with no header.
    pub header: Rc<Record>,
    pub width: usize,
    flag: &'static str,
    /// The header's names, `normalised`.
    keys: Rc<[String]>,
    roles: Vec<(Role, usize)>,
    /// For each column, whether it has a role or is ignored.
    is_taken: Vec<bool>,
    /// The flag's own entries, with the columns as numbers.
    requested: Vec<String>,
}

impl Columns {
    pub fn new(header: Record, width: usize, request: &Request, schema: &Schema) -> Result<Self, ReadError> {
        header.require_width(0, width).map_err(|error| error.at(header.line))?;
        let mut columns = Self {
            keys: (0..width).map(|column| normalised(header.cell(column))).collect(),
            header: Rc::new(header),
            width,
            flag: schema.flag,
            roles: Vec::new(),
            is_taken: vec![false; width],
            requested: Vec::new(),
        };
        for (role, name) in &request.0 {
            let numbered = |name: &str| name.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
            let single = numbered(name).map(|number| number - 1).or_else(|| find_name(&columns.header, name));
            let range = if role.is_none() { name.split_once('-') } else { None };
            let range = range.and_then(|(first, last)| Some(numbered(first)? - 1..numbered(last)?));
            let Some(span) = single.map(|column| column..column + 1).or(range) else {
                let known = listed((0..width).map(|column| columns.name(column)));
                return Err(ReadError::content(format!(
                    "{} names {}, but there are {known}",
                    schema.flag,
                    quoted(name)
                )));
            };
            if span.clone().any(|column| !columns.is_free(column)) || role.is_some_and(|role| columns.has(role)) {
                return Err(ReadError::content(format!(
                    "{} uses a role or a column twice, at {}",
                    schema.flag,
                    quoted(name)
                )));
            }
            columns.requested.push(entry(*role, &span));
            columns.roles.extend(role.map(|role| (role, span.start)));
            span.for_each(|column| columns.ignore(column));
        }
        Ok(columns)
    }

    pub fn get(&self, role: Role) -> Option<usize> {
        self.roles.iter().find(|taken| taken.0 == role).map(|taken| taken.1)
    }

    pub fn has(&self, role: Role) -> bool {
        self.get(role).is_some()
    }

    pub fn both(&self, roles: [Role; 2]) -> Option<[usize; 2]> {
        Some([self.get(roles[0])?, self.get(roles[1])?])
    }

    pub fn has_any(&self, roles: &[Role]) -> bool {
        roles.iter().any(|&role| self.has(role))
    }

    pub fn assign(&mut self, role: Role, column: usize) {
        self.roles.push((role, column));
        self.ignore(column);
    }

    /// Gives `role` to `column`, if there is one, unless either is taken.
    pub fn offer(&mut self, role: Role, column: Option<usize>) {
        if let Some(column) = column.filter(|&column| self.is_free(column) && !self.has(role)) {
            self.assign(role, column);
        }
    }

    pub fn ignore(&mut self, column: usize) {
        self.is_taken[column] = true;
    }

    pub fn is_free(&self, column: usize) -> bool {
        self.is_taken.get(column) == Some(&false)
    }

    /// The `normalised` name.
    pub fn key(&self, column: usize) -> &str {
        self.keys.get(column).map_or("", String::as_str)
    }

    /// The free column with the earliest of these names.
    pub fn called(&self, names: &str) -> Option<usize> {
        let known: Vec<usize> = self.free().filter(|&column| has_word(names, self.key(column))).collect();
        names.split(' ').find_map(|name| known.iter().copied().find(|&column| self.key(column) == name))
    }

    /// The column that has `role`, or else the first that suits it best.
    pub fn likeliest(&self, role: Role) -> Option<usize> {
        self.get(role).or_else(|| self.candidates(role).first().copied())
    }

    /// The flag as it was given, with these roles and ignored columns added. It is empty if there is nothing to say.
    pub fn flag_with(&self, roles: &[(Role, usize)], ignored: &[usize]) -> String {
        let roles =
            roles.iter().filter(|&&(role, column)| !self.requested.contains(&entry(Some(role), &(column..column + 1))));
        let roles = roles.map(|&(role, column)| entry(Some(role), &(column..column + 1)));
        let spans = ignored.chunk_by(|a, b| a + 1 == *b).map(|run| entry(None, &(run[0]..run[0] + run.len())));
        let entries: Vec<String> = self.requested.iter().cloned().chain(roles).chain(spans).collect();
        if entries.is_empty() { String::new() } else { format!("{} {}", self.flag, entries.join(",")) }
    }

    /// The flag that gives every role the column that it has now.
    pub fn flag(&self) -> String {
        self.flag_with(&self.roles, &[])
    }

    pub fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.width).filter(|&column| self.is_free(column))
    }

    pub fn has_header(&self) -> bool {
        self.header.len() > 0
    }

    /// The free columns whose names suit `role` best.
    pub fn candidates(&self, role: Role) -> Vec<usize> {
        let name = |column| if self.is_free(column) { self.key(column) } else { "" };
        role.best_among(&(0..self.width).map(name).collect::<Vec<_>>())
    }

    /// Gives `role`, unless it has a column, to the one whose name suits it.
    pub fn assign_by_name(&mut self, role: Role) -> Result<(), ReadError> {
        match self.candidates(role)[..] {
            _ if self.has(role) => {}
            [] => {}
            [column] => self.assign(role, column),
            ref tied => return Err(self.tie(role, tied)),
        }
        Ok(())
    }

    pub fn tie(&self, role: Role, tied: &[usize]) -> ReadError {
        let flags: Vec<String> =
            tied.iter().take(8).map(|&column| format!("`{}`", self.flag_with(&[(role, column)], &[]))).collect();
        let names = self.names(tied);
        let role = role.name();
        let flags = flags.join(" or ");
        self.complaint(format!("each of {names} could be the {role}; say {flags}"))
    }

    pub fn names(&self, columns: &[usize]) -> String {
        listed(columns.iter().map(|&column| self.name(column)))
    }

    pub fn complaint(&self, cause: impl ToString) -> ReadError {
        ReadError { line: self.has_header().then_some(self.header.line), ..ReadError::content(cause) }
    }

    pub fn name(&self, column: usize) -> String {
        match self.header.cell(column) {
            "" => format!("column {}", column + 1),
            name => name.to_owned(),
        }
    }

    /// Each role with its column, for the report.
    pub fn summary(&self) -> Vec<String> {
        self.roles.iter().map(|&(role, column)| format!("{} = {}", role.name(), self.name(column))).collect()
    }

    /// The fewest cells that a row needs to reach every column with a role.
    pub fn reach(&self) -> usize {
        self.roles.iter().map(|taken| taken.1 + 1).max().unwrap_or(0)
    }
}
