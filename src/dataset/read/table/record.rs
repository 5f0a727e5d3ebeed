//! A row of cells, and the rows of a table from either text or a workbook.

use crate::dataset::read::ReadError;
use crate::dataset::read::text::trim;

pub const MAX_COLUMNS: usize = 250_000;
const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, Default)]
pub struct Record {
    text: String,
    ends: Vec<usize>,
    pub line: u64,
    /// Why the row could not be split into cells.
    pub fault: Option<&'static str>,
}

impl Record {
    /// A row on the same line.
    pub fn with_cells<'a>(&self, cells: impl Iterator<Item = &'a str>) -> Self {
        let mut record = Self { line: self.line, fault: self.fault, ..Self::default() };
        cells.for_each(|cell| record.push(cell));
        record
    }

    #[inline]
    pub fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        self.fault = None;
    }

    #[inline]
    pub fn push(&mut self, cell: &str) {
        if self.ends.len() == MAX_COLUMNS {
            self.fault = Some("the row passes the limit of 250000 columns");
            return;
        }
        self.text.push_str(trim(cell));
        self.ends.push(self.text.len());
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Empty beyond the last cell.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        &self.text[if column == 0 { 0 } else { self.ends[column - 1] }..end]
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|column| self.cell(column))
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// The number of cells up to the last that is not empty.
    pub fn used_len(&self) -> usize {
        self.ends.partition_point(|&end| end < self.text.len()) + usize::from(!self.text.is_empty())
    }

    #[inline]
    pub fn is_blank(&self) -> bool {
        self.text.is_empty() && self.fault.is_none()
    }

    #[inline]
    pub fn has_cells_of(&self, other: &Self) -> bool {
        self.text == other.text && self.ends == other.ends
    }

    /// Refuses a row that could not be split, that has fewer than `least` cells, or that fills more than `most`.
    #[inline]
    pub fn require_width(&self, least: usize, most: usize) -> Result<(), ReadError> {
        let (found, expected, remedy) = match self.fault {
            Some(fault) => return Err(ReadError::content(fault)),
            None if self.len() < least => (self.len(), most, ""),
            None if self.len() > most && self.used_len() > most => {
                (self.used_len(), most, "; put a cell that holds the separator in double quotes")
            }
            None => return Ok(()),
        };
        Err(ReadError::content(format!("expected {expected} cells, but the row has {found}{remedy}")))
    }
}

pub trait Rows {
    /// Fills `record` with the next row that is not blank, or returns false at the end.
    fn next(&mut self, record: &mut Record) -> Result<bool, ReadError>;

    /// The first rows, from which the layout is worked out.
    fn sample(&mut self) -> Result<Vec<Record>, ReadError> {
        let (mut sample, mut record, mut bytes, mut widest) = (Vec::new(), Record::default(), 0, 0);
        while sample.len() < SAMPLE_ROWS && (bytes < SAMPLE_BYTES || sample.len() < 4) && self.next(&mut record)? {
            // A short row under a wide header costs as much to inspect as a full one.
            widest = record.len().max(widest);
            bytes += record.text.len() + widest;
            sample.push(record.clone());
        }
        Ok(sample)
    }
}

/// The commonest number of cells among rows that have several, or 1.
pub fn usual_width(rows: &[Record]) -> usize {
    let mut widths: Vec<usize> =
        rows.iter().filter(|row| row.fault.is_none()).map(Record::len).filter(|&width| width > 1).collect();
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map_or(1, |same| same[0])
}
