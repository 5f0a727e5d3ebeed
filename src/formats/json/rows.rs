//! Objects that are rows become a table, with a column for each field, and are read as any other table is.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::fields::{Field, Fields, MAX_FIELDS};
use crate::formats::collector::Collector;
use crate::formats::error::quoted;
use crate::formats::layouts::{self, Reading, SCHEMA};
use crate::formats::names::{Role, has_word, holds_rows, normalised};
use crate::formats::table::Table;
use crate::formats::table::record::Record;
use crate::formats::{ErrorKind, ReadError, ReadOptions};

const MAX_TABLES: usize = 16;
const MAX_NESTING: usize = 2;

#[derive(Clone)]
struct Cell<'a> {
    /// With those of the objects around it, as in `properties.sku`.
    name: Cow<'a, str>,
    text: Cow<'a, str>,
}

/// Adds the cells of `fields`, and returns their list of items or events if they have one.
fn flatten<'a>(
    fields: Fields<'a>,
    outer: Option<&str>,
    depth: usize,
    cells: &mut Vec<Cell<'a>>,
) -> Result<Option<Field<'a>>, ReadError> {
    let is_array = |field: &Field| field.value.get().starts_with('[');
    // Beside an item or a choice among them, a list of items is not what the row is about.
    let is_subject = |field: &Field| {
        field.name == "best"
            || (!is_array(field) && Role::Item.fit(&normalised(&field.name)).is_some_and(|fit| fit < 4))
    };
    let mut list = None;
    let may_have_list = fields.0.iter().any(is_array) && !fields.0.iter().any(is_subject);
    for mut field in fields.0 {
        let is_list = may_have_list && is_array(&field) && holds_rows(&field.name);
        if is_array(&field) && has_word("user userid item itemid", &normalised(&field.name)) {
            return Err(ReadError::content(format!("in {}: expected an id, not a list", quoted(&field.name))));
        }
        if let Some(outer) = outer {
            field.name = format!("{outer:.64}.{:.64}", field.name).into();
        }
        let text = match field.value.get().as_bytes()[0] {
            b'{' if depth < MAX_NESTING => {
                list = list.or(flatten(field.parse()?, Some(&field.name), depth + 1, cells)?);
                continue;
            }
            b'{' => continue,
            b'[' if list.is_none() && is_list => {
                list = Some(field);
                continue;
            }
            b'[' => {
                let plain = field.elements()?.filter(|element| !element.value.get().starts_with(['{', '[']));
                plain.map(|element| element.text()).collect::<Result<Vec<_>, _>>()?.join(";").into()
            }
            _ => field.text()?,
        };
        if cells.len() < MAX_FIELDS {
            cells.push(Cell { name: field.name, text });
        }
    }
    Ok(list)
}

/// The objects that name the user, the item and the rating alike. Those with no rating share one.
struct Stream {
    signature: Vec<String>,
    names: Vec<String>,
    positions: HashMap<String, usize>,
    table: Table,
    /// Absent while the table's first rows are gathered.
    reading: Option<Reading>,
}

pub struct Tables<'o> {
    medium: &'static str,
    options: &'o ReadOptions,
    streams: Vec<Stream>,
    /// The stream for each set of names.
    routes: HashMap<Vec<String>, usize>,
    last_names: Vec<String>,
    last_stream: usize,
    /// For each column of that stream, the position of its cell.
    last_sources: Vec<Option<usize>>,
    record: Record,
}

impl<'o> Tables<'o> {
    pub fn new(medium: &'static str, options: &'o ReadOptions) -> Self {
        let mut record = Record::default();
        record.is_exact = true;
        Self {
            medium,
            options,
            streams: Vec::new(),
            routes: HashMap::new(),
            last_names: Vec::new(),
            last_stream: 0,
            last_sources: Vec::new(),
            record,
        }
    }

    /// An object with a list of items or events gives a row for each.
    pub fn add(&mut self, fields: Fields, line: u64, collector: &mut Collector) -> Result<(), ReadError> {
        let mut cells = Vec::with_capacity(fields.0.len());
        let list = match flatten(fields, None, 0, &mut cells) {
            Ok(Some(list)) => list,
            Ok(None) => return self.add_row(&cells, line, collector),
            Err(error) => return collector.settle(line, Err(error)),
        };
        let shared = cells.len();
        let mut is_empty = true;
        let name = list.name.rsplit('.').next().unwrap_or("");
        for element in list.elements()? {
            cells.truncate(shared);
            let outcome = match element.value.get().starts_with('{') {
                true => element.parse().and_then(|fields| flatten(fields, Some(name), 1, &mut cells)).map(drop),
                false => element.text().map(|text| cells.push(Cell { name: "item".into(), text })),
            };
            is_empty = false;
            match outcome {
                Ok(()) => self.add_row(&cells, line, collector)?,
                failed => collector.settle(line, failed)?,
            }
        }
        collector.report.skipped.without_item += usize::from(is_empty);
        Ok(())
    }

    fn add_row(&mut self, cells: &[Cell], line: u64, collector: &mut Collector) -> Result<(), ReadError> {
        if self.streams.is_empty() || !cells.iter().map(|cell| &*cell.name).eq(&self.last_names) {
            self.route(cells, collector).map_err(|error| error.at(line))?;
        }
        self.record.clear();
        self.record.line = line;
        self.last_sources.iter().for_each(|source| self.record.push(source.map_or("", |at| &cells[at].text)));
        let stream = &mut self.streams[self.last_stream];
        if let Some(reading) = &mut stream.reading {
            let outcome = reading.reader.add(&self.record, collector);
            return collector.settle(line, outcome);
        }
        if stream.table.push(&self.record) { Ok(()) } else { stream.begin(self.options, collector) }
    }

    /// Finds the stream for objects with these names, and gives it any columns that it lacks.
    fn route(&mut self, cells: &[Cell], collector: &mut Collector) -> Result<(), ReadError> {
        self.last_names = cells.iter().map(|cell| cell.name.to_string()).collect();
        self.last_stream = match self.routes.get(&self.last_names) {
            Some(&known) => known,
            None => self.find_stream()?,
        };
        let stream = &mut self.streams[self.last_stream];
        for name in &self.last_names {
            if stream.positions.contains_key(name) || stream.names.len() == MAX_FIELDS {
                continue;
            }
            // A field that turns up late, such as a count, calls for a new look at the table.
            if stream.reading.is_some() && SCHEMA.roles.iter().any(|role| role.fit(&normalised(name)).is_some()) {
                stream.reading.take().map_or(Ok(()), |mut reading| reading.reader.finish(collector))?;
            }
            if stream.reading.is_none() {
                stream.positions.insert(name.clone(), stream.names.len());
                stream.names.push(name.clone());
            }
        }
        self.last_sources = vec![None; stream.names.len()];
        for (at, name) in self.last_names.iter().enumerate() {
            stream.positions.get(name).into_iter().for_each(|&column| self.last_sources[column] = Some(at));
        }
        Ok(())
    }

    fn find_stream(&mut self) -> Result<usize, ReadError> {
        let keys: Vec<String> = self.last_names.iter().map(|name| normalised(name)).collect();
        let best = |role: Role| role.best_among(&keys).first().map(|&at| self.last_names[at].clone());
        let named = [best(Role::User), best(Role::Item), best(Role::Rating).or_else(|| best(Role::Rank))];
        let signature = if self.options.columns.is_none() {
            named.into_iter().collect::<Option<Vec<_>>>().unwrap_or_default()
        } else {
            Vec::new()
        };
        let at = self.streams.iter().position(|stream| stream.signature == signature).unwrap_or(self.streams.len());
        if at == MAX_TABLES {
            return Err(ReadError::content(format!("the ratings' fields are named in more than {MAX_TABLES} ways")));
        } else if at == self.streams.len() {
            let table = Table::new(self.medium.to_owned(), self.options);
            self.streams.push(Stream { signature, names: Vec::new(), positions: HashMap::new(), table, reading: None });
        }
        if self.routes.len() < 256 {
            self.routes.insert(self.last_names.clone(), at);
        }
        Ok(at)
    }

    pub fn close(mut self, collector: &mut Collector) -> Result<(), ReadError> {
        self.streams.sort_by_key(|stream| stream.signature.is_empty());
        for mut stream in self.streams {
            if !stream.table.sample.is_empty() {
                stream.begin(self.options, collector)?;
            }
            stream.reading.map_or(Ok(()), |mut reading| reading.reader.finish(collector))?;
        }
        Ok(())
    }
}

impl Stream {
    /// Chooses the layout, and reads the rows that were gathered.
    fn begin(&mut self, options: &ReadOptions, collector: &mut Collector) -> Result<(), ReadError> {
        let fresh = Table::new(self.table.medium.clone(), options);
        let mut table = std::mem::replace(&mut self.table, fresh);
        let line = table.sample[0].line;
        let rows = table.sample.len() + table.ahead.len();
        for row in table.sample.iter_mut().chain(&mut table.ahead) {
            (row.len()..self.names.len()).for_each(|_| row.push(""));
        }
        table.sample.insert(0, table.sample[0].with_cells(self.names.iter().map(String::as_str)));
        table.has_names = true;
        match layouts::begin(&mut table, options, collector) {
            Ok(reading) => {
                let reader = &mut self.reading.insert(reading).reader;
                table.sample.iter().chain(&table.ahead).try_for_each(|row| {
                    let outcome = reader.add(row, collector);
                    collector.settle(row.line, outcome)
                })
            }
            // Among objects that could be read, these are malformed ones.
            Err(error) if error.kind == ErrorKind::Content && !collector.is_empty() => {
                collector.report.skipped.bad_rows += rows - 1;
                collector.settle(line, Err(error))
            }
            Err(error) => Err(error.at(line)),
        }
    }
}
