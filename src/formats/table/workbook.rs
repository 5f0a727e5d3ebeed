//! The rows of an .xlsx workbook.

use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use flate2::bufread::DeflateDecoder;

use super::record::{MAX_COLUMNS, MAX_ROW_BYTES, Record, Rows};
use crate::formats::error::{listed, quoted};
use crate::formats::source::{expands_too_far, max_bytes};
use crate::formats::{ReadError, ReadOptions};
use crate::progress::Progress;

/// A workbook is held in memory, and so are its strings.
const MAX_BYTES: u64 = 1 << 30;

/// A cell's row, column and text.
type Cell = (u32, u32, String);

pub struct Workbook(Xlsx<Cursor<Vec<u8>>>);

impl Workbook {
    pub fn new(input: impl Read, options: &ReadOptions) -> Result<Self, ReadError> {
        let limit = max_bytes(options).min(MAX_BYTES);
        let mut bytes = Vec::new();
        input.take(limit + 1).read_to_end(&mut bytes)?;
        require_bounded(&bytes, limit)?;
        guarded(|| Xlsx::new(Cursor::new(bytes))).map(Self)
    }

    /// The sheet asked for, or else all that are visible and not empty. There is at least one.
    pub fn sheets(&mut self, options: &ReadOptions) -> Result<Vec<String>, ReadError> {
        let mut sheets = self.0.sheets_metadata().to_vec();
        if let Some(wanted) = &options.sheet {
            let found = sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
            return found.map(|sheet| vec![sheet.name.clone()]).ok_or_else(|| {
                ReadError::content(format!(
                    "there is no sheet {}, only {}",
                    quoted(wanted),
                    listed(self.0.sheet_names())
                ))
            });
        }
        sheets.retain(|sheet| sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet);
        let mut used = Vec::new();
        for sheet in sheets {
            if guarded(|| Ok(self.0.worksheet_cells_reader(&sheet.name)?.next_cell()?.is_some()))? {
                used.push(sheet.name);
            }
        }
        if used.is_empty() { Err(ReadError::content("the workbook is empty")) } else { Ok(used) }
    }

    pub fn with_rows<T>(
        &mut self,
        sheet: &str,
        progress: &dyn Progress,
        read: impl FnOnce(&mut dyn Rows) -> Result<T, ReadError>,
    ) -> Result<T, ReadError> {
        let mut cells = guarded(|| self.0.worksheet_cells_reader(sheet))?;
        let last_row = u64::from(cells.dimensions().end.0);
        let next_cell = || {
            let cell = guarded(|| Ok(cells.next_cell()?.map(|cell| (cell.get_position(), text_of(cell.get_value())))));
            cell.map(|cell| cell.map(|((row, column), text)| (row, column, text))).transpose()
        };
        // calamine fails if it is asked again after the last cell.
        let cells = std::iter::from_fn(next_cell).fuse();
        read(&mut Sheet { cells, waiting: None, width: 0, last_row, progress })
    }
}

/// calamine's arithmetic trusts the file in places, and a damaged one must give a message.
fn guarded<T>(step: impl FnOnce() -> Result<T, XlsxError>) -> Result<T, ReadError> {
    let outcome = catch_unwind(AssertUnwindSafe(step)).unwrap_or(Err(XlsxError::Unexpected("it is damaged")));
    outcome
        .map_err(|cause| ReadError::content(format!("this is not a readable .xlsx workbook or zip archive ({cause})")))
}

/// Unpacks everything that looks like a zip entry into nothing, since the sizes that an archive states can lie.
fn require_bounded(archive: &[u8], limit: u64) -> Result<(), ReadError> {
    const HEADER_BYTES: usize = 30;
    /// Setting up a decoder costs about as much as unpacking this.
    const ENTRY_COST: u64 = 4096;
    let mut total = archive.len() as u64;
    for start in memchr::memmem::find_iter(archive, b"PK\x03\x04") {
        if total > limit {
            break;
        }
        let Some(header) = archive.get(start..start + HEADER_BYTES) else { break };
        let length_at = |at: usize| usize::from(u16::from_le_bytes([header[at], header[at + 1]]));
        let packed = archive.get(start + HEADER_BYTES + length_at(26) + length_at(28)..).unwrap_or_default();
        let mut entry = DeflateDecoder::new(packed);
        // An entry that is stored, or damaged, is calamine's to judge.
        io::copy(&mut entry.by_ref().take(limit), &mut io::sink()).ok();
        total += entry.total_out().max(entry.total_in()).max(ENTRY_COST);
    }
    if total > limit { Err(expands_too_far(limit)) } else { Ok(()) }
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
    }
}

struct Sheet<'a, Cells> {
    cells: Cells,
    /// The first cell of the next row.
    waiting: Option<Cell>,
    /// The widest row so far. A workbook leaves out the empty cells that text would have.
    width: usize,
    last_row: u64,
    progress: &'a dyn Progress,
}

impl<Cells: Iterator<Item = Result<Cell, ReadError>>> Rows for Sheet<'_, Cells> {
    fn next(&mut self, record: &mut Record) -> Result<bool, ReadError> {
        record.clear();
        let mut bytes = 0;
        while let Some((row, column, text)) = self.waiting.take().map(Ok).or_else(|| self.cells.next()).transpose()? {
            let line = u64::from(row) + 1;
            if text.trim().is_empty() {
                continue;
            }
            if record.len() > 0 && line != record.line {
                self.waiting = Some((row, column, text));
                break;
            }
            record.line = line;
            bytes += text.len();
            if bytes > MAX_ROW_BYTES || !(record.len()..MAX_COLUMNS).contains(&(column as usize)) {
                return Err(ReadError::content("the row is too long, or its cells are out of order").at(line));
            }
            (record.len()..column as usize).for_each(|_| record.push(""));
            record.push(&text);
        }
        if record.len() == 0 {
            return Ok(false);
        }
        if record.line.is_multiple_of(256) {
            self.progress.report("reading the sheet", record.line, self.last_row + 1)?;
        }
        self.width = self.width.max(record.len());
        (record.len()..self.width).for_each(|_| record.push(""));
        Ok(true)
    }
}
