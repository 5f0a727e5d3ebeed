//! The rows of delimited text, and which separator it uses.

use super::record::{Record, Rows, usual_width};
use super::split::Separator;
use crate::formats::names::{self, roles_named};
use crate::formats::numbers::approximate;
use crate::formats::text::Text;
use crate::formats::{ReadError, ReadOptions};

const TRIAL_ROWS: usize = 100;
/// How far down a header is looked for.
pub const HEADER_ROWS: usize = 30;

pub struct Delimited<'t, 'a> {
    text: &'t mut Text<'a>,
    pub separator: Separator,
}

impl<'t, 'a> Delimited<'t, 'a> {
    pub fn new(text: &'t mut Text<'a>, options: &ReadOptions) -> Result<Self, ReadError> {
        let first = text.lines_ahead()?.lines().next().unwrap_or("");
        let declared = declared_separator(first);
        if declared.is_some() {
            text.next_line()?;
        }
        let separator = match options.separator.as_deref().map(Separator::named).transpose()?.or(declared) {
            Some(separator) => separator,
            None => Trial::best(text.lines_ahead()?).separator,
        };
        Ok(Self { text, separator })
    }
}

/// Excel's `sep=;`, which a round trip through a spreadsheet may have quoted or padded.
fn declared_separator(line: &str) -> Option<Separator> {
    let (key, rest) = line.trim_start_matches('"').split_at_checked(4)?;
    if !key.eq_ignore_ascii_case("sep=") {
        return None;
    }
    let symbol = rest.chars().next()?;
    Separator::named(if rest.starts_with("\\t") { "tab" } else { &rest[..symbol.len_utf8()] }).ok()
}

impl Rows for Delimited<'_, '_> {
    #[inline]
    fn next(&mut self, record: &mut Record) -> Result<bool, ReadError> {
        loop {
            record.line = self.text.line();
            let lines = self.text.lines_ahead()?;
            if lines.is_empty() {
                return Ok(false);
            }
            if let Some(length) = self.separator.split_plainly(lines, record) {
                self.text.advance_line(length);
                if record.len() > 1 && !record.is_blank() {
                    return Ok(true);
                }
            } else {
                let length = self.separator.split_cell_by_cell(lines, record);
                self.text.advance(length);
            }
            let has_mark = self.separator.is(" ") && matches!(record.cell(0), "#" | "%");
            if has_mark && roles_named(record.cells()) >= 2 {
                // NumPy writes the header as a comment.
                *record = record.with_cells(record.cells().skip(1));
                return Ok(true);
            }
            let is_comment = has_mark || (record.len() == 1 && record.cell(0).starts_with('#'));
            if !record.is_blank() && !is_comment {
                return Ok(true);
            }
        }
    }
}

/// How the start of a file looks under one separator.
pub struct Trial {
    pub separator: Separator,
    /// A row has the names of a known layout.
    pub has_header: bool,
    /// Most rows have the same number of cells, and at least three.
    pub is_regular: bool,
    /// How many cells are numbers.
    pub numbers: usize,
    /// How many rows have several cells.
    divided: usize,
}

impl Trial {
    pub fn best(lines: &str) -> Self {
        let [colons, tabs, semicolons, bars, commas, spaces] = Separator::usual().map(|each| Self::new(each, lines));
        let better = |a: Self, b: Self| if b.merit() > a.merit() { b } else { a };
        let best = [tabs, semicolons, bars, commas].into_iter().fold(colons, better);
        // Spaces are common inside cells, so they win only where nothing else fits or the commas may be decimal.
        let is_decimal =
            |around: &[u8]| around[1] != b',' || (around[0].is_ascii_digit() && around[2].is_ascii_digit());
        let may_be_decimal = best.separator.is(",") && lines.as_bytes().windows(3).take(1 << 14).all(is_decimal);
        let is_unfit = !best.has_header && !best.is_regular && best.divided * 2 <= spaces.divided;
        let is_outdone = !best.has_header && spaces.has_header && spaces.is_regular && !best.is_regular;
        if may_be_decimal || is_unfit || is_outdone { better(best, spaces) } else { best }
    }

    fn new(separator: Separator, mut lines: &str) -> Self {
        let mut rows = Vec::new();
        let mut record = Record::default();
        while !lines.is_empty() && rows.len() < TRIAL_ROWS {
            lines = &lines[separator.split(lines, &mut record)..];
            if !record.is_blank() {
                rows.push(record.clone());
            }
        }
        let width = usual_width(&rows);
        let regular = rows.iter().filter(|row| row.len() == width).count();
        let is_header = |row: &Record| row.len().abs_diff(width) <= 1 && names::is_header(row.cells());
        Self {
            has_header: rows.iter().take(HEADER_ROWS).any(is_header),
            is_regular: width >= 3 && regular * 2 > rows.len(),
            numbers: rows.iter().flat_map(Record::cells).filter(|cell| approximate(cell).is_some()).count(),
            divided: rows.iter().filter(|row| row.len() > 1).count(),
            separator,
        }
    }

    fn merit(&self) -> impl Ord + use<> {
        (self.has_header, self.is_regular, self.numbers, self.divided)
    }
}
