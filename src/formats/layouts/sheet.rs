//! What a layout is shown, and what it answers.

use hashbrown::HashSet;

use crate::formats::collector::Collector;
use crate::formats::names::Role;
use crate::formats::numbers::{Numbers, approximate};
use crate::formats::table::Table;
use crate::formats::table::columns::{Columns, Schema};
use crate::formats::table::record::Record;
use crate::formats::{Format, ReadError, ReadOptions};

pub const SCHEMA: Schema = Schema {
    flag: "--columns",
    roles: &[
        Role::User,
        Role::Item,
        Role::Rating,
        Role::Rank,
        Role::Time,
        Role::Event,
        Role::Count,
        Role::Clicked,
        Role::Id,
        Role::Group,
        Role::Winner,
        Role::Loser,
        Role::Left,
        Role::Right,
        Role::LeftScore,
        Role::RightScore,
        Role::Best,
        Role::Worst,
    ],
    usual: &[Role::User, Role::Item, Role::Rating, Role::Time],
};

/// A table's first rows, with only the roles that `--columns` gave.
#[derive(Clone, Copy)]
pub struct Sheet<'a> {
    pub table: &'a Table,
    pub columns: &'a Columns,
    pub options: &'a ReadOptions,
}

impl Sheet<'_> {
    pub fn is_asked(&self, format: Format) -> bool {
        self.options.format == Some(format)
    }

    pub fn holds_numbers(&self, column: usize) -> bool {
        self.table.mostly(column, |cell| approximate(cell).is_some())
    }

    /// Whether two columns draw on the same words, as the sides of games and the places of ballots do.
    pub fn share_names(&self, columns: [usize; 2]) -> bool {
        let names =
            |column| self.table.values(column).filter(|cell| approximate(cell).is_none()).collect::<HashSet<_>>();
        let [one, other] = columns.map(names);
        one.intersection(&other).count() * 4 > one.len().min(other.len())
    }

    pub fn numbers(&self) -> Numbers {
        Numbers::new(self.options, self.table.sample.iter().flat_map(Record::cells))
    }

    /// Tells the report the layout, the roles, any `more` about the columns, and which are left over.
    pub fn describe(&self, layout: &str, columns: &Columns, more: Option<String>, collector: &mut Collector) {
        let mut summary = columns.summary().into_iter().chain(more).collect::<Vec<_>>().join(", ");
        let ignored: Vec<usize> = columns.free().collect();
        if !ignored.is_empty() {
            summary += &format!("; ignored {}", columns.names(&ignored));
        }
        collector.report.format = format!("{}, {layout}", self.table.medium);
        collector.report.columns = Some(summary);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// The layout fits, but so would others that cannot be told from it. Only a flag selects it.
    Possible,
    /// The values have the layout's shape.
    Shape,
    /// Some names are the layout's own.
    Names,
    /// Every part that the layout needs is named, and the values agree.
    Complete,
    /// It explains the names that would otherwise make another layout complete.
    Overriding,
}

pub trait RowReader {
    /// Checks a whole row before it adds any of it.
    fn add(&mut self, record: &Record, collector: &mut Collector) -> Result<(), ReadError>;

    fn finish(&mut self, _: &mut Collector) -> Result<(), ReadError> {
        Ok(())
    }
}

pub type Started = Result<Box<dyn RowReader>, ReadError>;

/// A reader that has nothing to do at the end.
pub fn each_row(add: impl FnMut(&Record, &mut Collector) -> Result<(), ReadError> + 'static) -> Started {
    struct Rows<F>(F);
    impl<F: FnMut(&Record, &mut Collector) -> Result<(), ReadError>> RowReader for Rows<F> {
        fn add(&mut self, record: &Record, collector: &mut Collector) -> Result<(), ReadError> {
            self.0(record, collector)
        }
    }
    Ok(Box::new(Rows(add)))
}

type Start<'a> = Box<dyn FnOnce(&mut Collector) -> Started + 'a>;

/// One way to read a table.
pub struct Candidate<'a> {
    pub evidence: Evidence,
    pub format: Format,
    /// Completes "say FLAGS if …".
    pub condition: String,
    /// The `--columns` that selects it, if it needs more than was given.
    pub columns: Option<String>,
    /// The question or contest that it reads.
    pub question: Option<String>,
    pub start: Start<'a>,
}

impl<'a> Candidate<'a> {
    pub fn new(
        evidence: Evidence,
        format: Format,
        condition: impl Into<String>,
        start: impl FnOnce(&mut Collector) -> Started + 'a,
    ) -> Self {
        Self { evidence, format, condition: condition.into(), columns: None, question: None, start: Box::new(start) }
    }

    pub fn with_columns(self, flag: String) -> Self {
        Self { columns: Some(flag), ..self }
    }

    pub fn for_question(self, question: Option<String>) -> Self {
        Self { question, ..self }
    }
}
