//! A row of cells, and the rows of a table from any kind of file.

use std::ops::Range;

use crate::formats::ReadError;
use crate::formats::text::trim;

pub const MAX_COLUMNS: usize = 250_000;
/// In a workbook or Parquet, which have no lines to bound.
pub const MAX_ROW_BYTES: usize = 8 << 20;

#[derive(Clone, Debug, Default)]
pub struct Record {
    text: String,
    /// Where each cell lies in `text`, with its padding.
    spans: Vec<Range<usize>>,
    pub line: u64,
    /// Why the row could not be split into cells.
    pub fault: Option<&'static str>,
    /// Padding is part of a cell, as it is of a string in JSON.
    pub is_exact: bool,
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
        self.spans.clear();
        self.fault = None;
    }

    #[inline]
    pub fn push(&mut self, cell: &str) {
        if self.spans.len() == MAX_COLUMNS {
            self.fault = Some("the row passes the limit of 250000 columns");
            return;
        }
        self.spans.push(self.text.len()..self.text.len() + cell.len());
        self.text.push_str(cell);
    }

    /// Takes the first of `lines` in one pass and returns its length, unless it has a quote or too many cells.
    #[inline]
    pub fn fill_plainly(&mut self, lines: &str, separator: u8) -> Option<usize> {
        self.clear();
        let bytes = lines.as_bytes();
        let mut start = 0;
        for offset in (0..bytes.len()).step_by(8) {
            let word = eight_bytes(&bytes[offset..]);
            let mut marks = equal_bytes(word, separator) | equal_bytes(word, b'\n') | equal_bytes(word, b'"');
            while marks != 0 {
                let at = offset + marks.trailing_zeros() as usize / 8;
                marks &= marks - 1;
                let byte = *bytes.get(at).filter(|&&byte| byte != b'"' && self.spans.len() < MAX_COLUMNS)?;
                self.spans.push(std::mem::replace(&mut start, at + 1)..at);
                if byte == b'\n' {
                    self.text.push_str(&lines[..at]);
                    return Some(at + 1);
                }
            }
        }
        None
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// Empty beyond the last cell.
    #[inline(always)]
    pub fn cell(&self, column: usize) -> &str {
        let Some(span) = self.spans.get(column) else { return "" };
        let cell = &self.text[span.clone()];
        if self.is_exact { cell } else { trim(cell) }
    }

    /// The cell of a column that the table may not have.
    #[inline]
    pub fn cell_in(&self, column: Option<usize>) -> Option<&str> {
        column.map(|column| self.cell(column))
    }

    /// About how much memory the row takes.
    pub fn size(&self) -> usize {
        size_of::<Self>() + self.text.len() + self.len() * size_of::<Range<usize>>()
    }

    pub fn text_len(&self) -> usize {
        self.text.len()
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|column| self.cell(column))
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// The number of cells up to the last that is not empty.
    pub fn used_len(&self) -> usize {
        (0..self.len()).rposition(|column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    #[inline]
    pub fn is_blank(&self) -> bool {
        self.cell(0).is_empty() && self.used_len() == 0 && self.fault.is_none()
    }

    #[inline]
    pub fn has_cells_of(&self, other: &Self) -> bool {
        // This runs on every row, and the first byte nearly always settles it.
        self.cell(0).as_bytes().first() == other.cell(0).as_bytes().first()
            && self.len() == other.len()
            && self.cells().eq(other.cells())
    }

    /// Refuses a row that could not be split, that has fewer than `min_width` cells, or that fills more than
    /// `max_width`.
    #[inline]
    pub fn require_width(&self, min_width: usize, max_width: usize) -> Result<(), ReadError> {
        let (found, expected, remedy) = match self.fault {
            Some(fault) => return Err(ReadError::content(fault)),
            None if self.len() < min_width => (self.len(), max_width, ""),
            None if self.len() > max_width && self.used_len() > max_width => {
                (self.used_len(), max_width, "; put a cell that holds the separator in double quotes")
            }
            None => return Ok(()),
        };
        Err(ReadError::content(format!("expected {expected} cells, but the row has {found}{remedy}")))
    }
}

/// The first byte lowest, and zeros after the end.
#[inline]
fn eight_bytes(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(&chunk) => u64::from_le_bytes(chunk),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// The top bit of each byte of `word` that equals `byte`. Cells are too short for a call to `memchr` to pay.
#[inline]
fn equal_bytes(word: u64, byte: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let differences = word ^ u64::from_le_bytes([byte; 8]);
    // Adding carries into a byte's top bit unless its other bits are all 0.
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

pub trait Rows {
    /// Fills `record` with the next row that is not blank, or returns false at the end.
    fn next(&mut self, record: &mut Record) -> Result<bool, ReadError>;
}

/// The commonest number of cells among rows that have several, or 1.
pub fn usual_width(rows: &[Record]) -> usize {
    let mut widths: Vec<usize> =
        rows.iter().filter(|row| row.fault.is_none()).map(Record::len).filter(|&width| width > 1).collect();
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map_or(1, |same| same[0])
}
