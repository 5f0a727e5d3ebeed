//! Checks a footer before the crate reads it. The crate recurses for each level of the schema, and a stack overflow
//! cannot be caught. The footer is in Thrift's compact protocol.

use std::fs::File;

use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{FooterTail, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};

use super::counts::varint;

const MAX_DEPTH: usize = 32;
const MAX_FOOTER_BYTES: usize = 256 << 20;
/// The crate allocates for a whole list before it reads any of it.
const MAX_LIST_LENGTH: u64 = 1_000_000;
/// The crate gives each column its own copy of the names of all the groups above it.
const MAX_PATH_BYTES: usize = 16 << 20;
/// The footer's length, and the magic.
const TAIL_BYTES: usize = 8;

// Thrift's types.
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const STRUCT: u8 = 12;

// The ids of `FileMetaData.schema`, `SchemaElement.name` and `SchemaElement.num_children`.
const SCHEMA: i16 = 2;
const NAME: i16 = 4;
const CHILDREN: i16 = 5;

pub fn read(file: &File) -> Result<ParquetMetaData> {
    let end = file.len().checked_sub(TAIL_BYTES as u64).ok_or_else(damaged)?;
    let length = FooterTail::try_from(&file.get_bytes(end, TAIL_BYTES)?[..])?.metadata_length();
    let start = end.checked_sub(length as u64).ok_or_else(damaged)?;
    if length > MAX_FOOTER_BYTES {
        return Err(refusal(format!("its footer passes the limit of {} MiB", MAX_FOOTER_BYTES >> 20)));
    }
    let footer = file.get_bytes(start, length)?;
    Thrift(&footer).check_footer()?;
    // Given the schema, the crate passes over any second one in the footer.
    let options = ParquetMetaDataOptions::new().with_schema(ParquetMetaDataReader::decode_schema(&footer)?);
    ParquetMetaDataReader::decode_metadata_with_options(&footer, Some(&options))
}

fn refusal(cause: impl Into<String>) -> ParquetError {
    ParquetError::General(cause.into())
}

fn damaged() -> ParquetError {
    refusal("its footer is damaged or encrypted")
}

/// Whether a field of a `SchemaElement`, given by its ids from the outside in, may have this type. The crate reads a
/// field that it knows whatever type is stated, so a wrong one would show it another schema than the one checked here.
fn has_right_type(ids: &[i16], kind: u8) -> bool {
    match ids {
        [1..=3 | 5..=9] | [10, 5, 1 | 2] | [10, 18, 2] => kind == I32,
        [NAME] | [10, 17 | 18, 1] => kind == BINARY,
        [10] | [10, _] | [10, 7 | 8, 2] | [10, 7 | 8, 2, _] => kind == STRUCT,
        [10, 7 | 8, 1] | [10, 10, 2] => kind == TRUE || kind == FALSE,
        [10, 10 | 16, 1] => kind == BYTE,
        _ => true,
    }
}

/// A node of the schema, which is a tree listed depth first.
#[derive(Default)]
struct Element {
    /// The length of its name, and then of the names above it too.
    path_bytes: usize,
    /// Those that are still to come.
    children: u64,
}

/// The bytes that are still to be read.
struct Thrift<'a>(&'a [u8]);

impl Thrift<'_> {
    fn check_footer(&mut self) -> Result<()> {
        let mut id = 0;
        while let Some(kind) = self.field(&mut id)? {
            if id == SCHEMA {
                self.check_schema()?;
            } else {
                self.skip(kind, 0)?;
            }
        }
        Ok(())
    }

    fn check_schema(&mut self) -> Result<()> {
        let mut groups: Vec<Element> = Vec::new();
        let mut all_path_bytes = 0;
        for _ in 0..self.list()?.1 {
            if groups.len() > MAX_DEPTH {
                return Err(refusal(format!("its schema nests deeper than the limit of {MAX_DEPTH}")));
            }
            let mut element = self.element()?;
            if let Some(parent) = groups.last_mut() {
                parent.children -= 1;
                element.path_bytes += parent.path_bytes;
            }
            all_path_bytes += element.path_bytes;
            if all_path_bytes > MAX_PATH_BYTES {
                return Err(refusal(format!("its columns' names pass the limit of {} MiB", MAX_PATH_BYTES >> 20)));
            }
            groups.push(element);
            while groups.last().is_some_and(|group| group.children == 0) {
                groups.pop();
            }
        }
        if groups.is_empty() { Ok(()) } else { Err(refusal("its schema states more children than it has")) }
    }

    fn element(&mut self) -> Result<Element> {
        let mut element = Element::default();
        let mut id = 0;
        while let Some(kind) = self.field(&mut id)? {
            match (id, kind) {
                (NAME, BINARY) => element.path_bytes = self.skip_binary()? + 1,
                (CHILDREN, I32) => element.children = u64::try_from(self.integer::<i32>()?).map_err(|_| damaged())?,
                _ => self.skip_schema_field(&[id], kind)?,
            }
        }
        Ok(element)
    }

    fn skip_schema_field(&mut self, ids: &[i16], kind: u8) -> Result<()> {
        if !has_right_type(ids, kind) || ids.len() > MAX_DEPTH {
            return Err(damaged());
        }
        if kind != STRUCT {
            return self.skip(kind, ids.len());
        }
        let mut id = 0;
        while let Some(kind) = self.field(&mut id)? {
            self.skip_schema_field(&[ids, &[id]].concat(), kind)?;
        }
        Ok(())
    }

    fn skip(&mut self, kind: u8, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(refusal(format!("its footer nests deeper than the limit of {MAX_DEPTH}")));
        }
        match kind {
            TRUE | FALSE => {}
            BYTE => self.skip_bytes(1)?,
            I16 | I32 | I64 => drop(self.unsigned()?),
            DOUBLE => self.skip_bytes(8)?,
            BINARY => drop(self.skip_binary()?),
            LIST => {
                let (kind, length) = self.list()?;
                // A truth value takes a byte in a list, and none as a field.
                let kind = if kind == TRUE || kind == FALSE { BYTE } else { kind };
                for _ in 0..length {
                    self.skip(kind, depth + 1)?;
                }
            }
            STRUCT => {
                let mut id = 0;
                while let Some(kind) = self.field(&mut id)? {
                    self.skip(kind, depth + 1)?;
                }
            }
            _ => return Err(damaged()),
        }
        Ok(())
    }

    /// Moves `id` on to the next field's, and returns its type. `None` at the end of the struct.
    fn field(&mut self, id: &mut i16) -> Result<Option<u8>> {
        let (step, kind) = self.nibbles()?;
        if kind == 0 {
            return Ok(None);
        }
        *id = if step == 0 { self.integer()? } else { id.checked_add(step.into()).ok_or_else(damaged)? };
        Ok(Some(kind))
    }

    /// The type of a list's values, and their number.
    fn list(&mut self) -> Result<(u8, u64)> {
        let (short_length, kind) = self.nibbles()?;
        let length = if short_length == 15 { self.unsigned()? } else { short_length.into() };
        if length > MAX_LIST_LENGTH {
            return Err(refusal(format!("a list in its footer passes the limit of {MAX_LIST_LENGTH} entries")));
        }
        Ok((kind, length))
    }

    fn nibbles(&mut self) -> Result<(u8, u8)> {
        let byte = self.0.split_off_first().ok_or_else(damaged)?;
        Ok((byte >> 4, byte & 15))
    }

    fn unsigned(&mut self) -> Result<u64> {
        varint(&mut self.0).ok_or_else(damaged)
    }

    fn integer<T: TryFrom<i64>>(&mut self) -> Result<T> {
        let zigzag = self.unsigned()?;
        T::try_from((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64)).map_err(|_| damaged())
    }

    /// Returns its length.
    fn skip_binary(&mut self) -> Result<usize> {
        let length = usize::try_from(self.unsigned()?).map_err(|_| damaged())?;
        self.skip_bytes(length)?;
        Ok(length)
    }

    fn skip_bytes(&mut self, count: usize) -> Result<()> {
        self.0 = self.0.get(count..).ok_or_else(damaged)?;
        Ok(())
    }
}
