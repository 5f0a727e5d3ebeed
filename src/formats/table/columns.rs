//! Which column plays which part: what `--columns` says, and then what the header does.

use super::record::Record;
use crate::formats::ReadError;
use crate::formats::error::{listed, quoted};
use crate::formats::names::{Role, normalised};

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
            "timestamp" | "date" => Some(Some(Role::Time)).filter(|_| schema.roles.contains(&Role::Time)),
            word => schema.roles.iter().find(|role| role.name() == word).map(|&role| Some(role)),
        };
        let malformed = |entry: &str| {
            let roles: Vec<_> = schema.roles.iter().map(|role| role.name()).collect();
            let (flag, entry, roles) = (schema.flag, quoted(entry), roles.join(", "));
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
            None if at == 2 && Role::Rank.fit(&normalised(entry)).is_some() => {
                Some((Some(Role::Rank), entry.to_owned()))
            }
            None => Some((Some(*schema.usual.get(at)?), entry.to_owned())),
        };
        let parsed = entries.iter().enumerate().map(|entry| parse_entry(entry).ok_or_else(|| malformed(entry.1)));
        parsed.collect::<Result<_, _>>().map(Self)
    }

    /// Whether the request has names of columns, and `row` has them all.
    pub fn is_named_in(&self, row: &Record) -> bool {
        let mut names = self.0.iter().filter(|entry| entry.1.parse::<usize>().is_err()).peekable();
        names.peek().is_some() && names.all(|entry| find_name(row, &entry.1).is_some())
    }
}

fn find_name(header: &Record, name: &str) -> Option<usize> {
    let exact = header.cells().position(|cell| cell == name);
    let lower = name.to_lowercase();
    exact.or_else(|| header.cells().position(|cell| cell.to_lowercase() == lower))
}

pub struct Columns {
    /// Empty with no header.
    pub header: Record,
    pub width: usize,
    flag: &'static str,
    taken: Vec<(Option<Role>, usize)>,
}

impl Columns {
    pub fn new(header: Record, width: usize, request: &Request, schema: &Schema) -> Result<Self, ReadError> {
        header.require_width(0, width).map_err(|error| error.at(header.line))?;
        let mut columns = Self { header, width, flag: schema.flag, taken: Vec::new() };
        for (role, name) in &request.0 {
            let numbered = name.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
            let Some(column) = numbered.map(|number| number - 1).or_else(|| find_name(&columns.header, name)) else {
                let known = listed((0..width).map(|column| columns.name(column)));
                return Err(ReadError::content(format!(
                    "{} names {}, but there are {known}",
                    schema.flag,
                    quoted(name)
                )));
            };
            if !columns.is_free(column) || role.is_some_and(|role| columns.get(role).is_some()) {
                return Err(ReadError::content(format!(
                    "{} uses a role or a column twice, at {}",
                    schema.flag,
                    quoted(name)
                )));
            }
            columns.taken.push((*role, column));
        }
        Ok(columns)
    }

    pub fn get(&self, role: Role) -> Option<usize> {
        self.taken.iter().find(|taken| taken.0 == Some(role)).map(|taken| taken.1)
    }

    pub fn assign(&mut self, role: Role, column: usize) {
        self.taken.push((Some(role), column));
    }

    pub fn is_free(&self, column: usize) -> bool {
        self.taken.iter().all(|taken| taken.1 != column)
    }

    pub fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.width).filter(|&column| self.is_free(column))
    }

    pub fn has_header(&self) -> bool {
        self.header.len() > 0
    }

    /// The free columns whose names suit `role` best.
    pub fn candidates(&self, role: Role) -> Vec<usize> {
        let name = |column| if self.is_free(column) { normalised(self.header.cell(column)) } else { String::new() };
        role.best_among(&(0..self.width).map(name).collect::<Vec<_>>())
    }

    /// Gives `role`, unless it has a column, to the one whose name suits it.
    pub fn assign_by_name(&mut self, role: Role) -> Result<(), ReadError> {
        match self.candidates(role)[..] {
            _ if self.get(role).is_some() => {}
            [] => {}
            [column] => self.assign(role, column),
            ref tied => {
                let (names, role) = (listed(tied.iter().map(|&column| self.name(column))), role.name());
                let remedy = format!("{} {role}={}", self.flag, tied[0] + 1);
                return Err(self.complaint(format!("each of {names} could be the {role}; choose one, as in {remedy}")));
            }
        }
        Ok(())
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
        let role = |&(role, column): &(Option<Role>, usize)| Some(format!("{} = {}", role?.name(), self.name(column)));
        self.taken.iter().filter_map(role).collect()
    }

    /// The fewest cells that a row needs to reach every column with a role.
    pub fn reach(&self) -> usize {
        self.taken.iter().filter(|taken| taken.0.is_some()).map(|taken| taken.1 + 1).max().unwrap_or(0)
    }
}
