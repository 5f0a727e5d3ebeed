//! One column's values as text.

use std::fmt::Write;

use chrono::DateTime;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::Result;
use parquet::schema::types::ColumnDescriptor;

use crate::ranking::Time;

/// What a column's numbers or bytes stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Unsigned,
    /// Its unit, in nanoseconds.
    Time(i64),
    /// How many digits follow the point.
    Decimal(i32),
    Uuid,
    Half,
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        match (column.converted_type(), column.logical_type_ref()) {
            (ConvertedType::DATE, _) => Self::Time(86_400_000_000_000),
            (ConvertedType::TIMESTAMP_MILLIS, _) => Self::Time(1_000_000),
            (ConvertedType::TIMESTAMP_MICROS, _) => Self::Time(1000),
            (ConvertedType::UINT_32 | ConvertedType::UINT_64, _) => Self::Unsigned,
            (ConvertedType::DECIMAL, _) => Self::Decimal(column.type_scale().clamp(0, 38)),
            (_, Some(LogicalType::Timestamp(kind))) => Self::Time(match kind.unit {
                TimeUnit::MILLIS => 1_000_000,
                TimeUnit::MICROS => 1000,
                TimeUnit::NANOS => 1,
            }),
            (_, Some(LogicalType::Uuid)) => Self::Uuid,
            (_, Some(LogicalType::Float16)) => Self::Half,
            _ => Self::Plain,
        }
    }

    fn write_number(self, number: i128, out: &mut String) -> std::fmt::Result {
        match self {
            Self::Time(unit) => match i64::try_from(number * i128::from(unit) / 1000) {
                Ok(micros) if DateTime::from_timestamp_micros(micros).is_some() => write!(out, "{}", Time(micros)),
                _ => out.write_str("out of range"),
            },
            Self::Decimal(scale) if scale > 0 => write!(out, "{}", number as f64 / 10f64.powi(scale)),
            _ => write!(out, "{number}"),
        }
    }

    fn write_bytes(self, bytes: &[u8], out: &mut String) -> std::fmt::Result {
        match (self, bytes, str::from_utf8(bytes)) {
            (Self::Decimal(_), [first, rest @ ..], _) if rest.len() < 16 => self.write_number(
                rest.iter().fold(i128::from(*first as i8), |number, &byte| number << 8 | i128::from(byte)),
                out,
            ),
            (Self::Half, &[low, high], _) => write!(out, "{}", half::f16::from_le_bytes([low, high])),
            (Self::Uuid, ..) | (.., Err(_)) => bytes.iter().enumerate().try_for_each(|(at, byte)| {
                let has_dash = matches!((self, at), (Self::Uuid, 4 | 6 | 8 | 10));
                write!(out, "{}{byte:02x}", if has_dash { "-" } else { "" })
            }),
            (.., Ok(text)) => out.write_str(text),
        }
    }
}

/// A batch of a column's values, with the levels that say which row each belongs to.
struct Batch<T: DataType, W> {
    reader: ColumnReaderImpl<T>,
    write: W,
    values: Vec<T::T>,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    next_value: usize,
    next_level: usize,
    /// The definition level of a value that is there.
    defined: i16,
    is_list: bool,
}

pub trait Cells {
    /// Reads up to `rows` more, and returns how many there were.
    fn refill(&mut self, rows: usize) -> Result<usize>;

    /// Writes the next row's cell, or stops early once it passes `max_bytes` bytes. A list's values are joined by `;`.
    fn write_next(&mut self, out: &mut String, max_bytes: usize);
}

impl<T: DataType, W: Fn(&T::T, &mut String) -> std::fmt::Result> Cells for Batch<T, W> {
    fn refill(&mut self, rows: usize) -> Result<usize> {
        self.values.clear();
        self.definitions.clear();
        self.repetitions.clear();
        self.next_value = 0;
        self.next_level = 0;
        Ok(self
            .reader
            .read_records(rows, Some(&mut self.definitions), Some(&mut self.repetitions), &mut self.values)?
            .0)
    }

    fn write_next(&mut self, out: &mut String, max_bytes: usize) {
        loop {
            if self.definitions.get(self.next_level).is_none_or(|&level| level == self.defined) {
                self.values.get(self.next_value).map(|value| (self.write)(value, out));
                self.next_value += 1;
            }
            self.next_level += 1;
            if !self.is_list
                || out.len() > max_bytes
                || self.repetitions.get(self.next_level).is_none_or(|&level| level == 0)
            {
                return;
            }
            out.push(';');
        }
    }
}

fn batch<T: DataType>(
    reader: ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    write: impl Fn(&T::T, &mut String) -> std::fmt::Result + 'static,
) -> Box<dyn Cells> {
    let defined = column.max_def_level();
    let is_list = column.max_rep_level() > 0;
    let (values, definitions, repetitions) = Default::default();
    Box::new(Batch { reader, write, values, definitions, repetitions, next_value: 0, next_level: 0, defined, is_list })
}

pub fn of(reader: ColumnReader, column: &ColumnDescriptor) -> Box<dyn Cells> {
    let meaning = Meaning::of(column);
    let is_unsigned = matches!(meaning, Meaning::Unsigned);
    match reader {
        ColumnReader::BoolColumnReader(reader) => batch(reader, column, |value, out| write!(out, "{value}")),
        ColumnReader::FloatColumnReader(reader) => batch(reader, column, |value, out| write!(out, "{value}")),
        ColumnReader::DoubleColumnReader(reader) => batch(reader, column, |value, out| write!(out, "{value}")),
        ColumnReader::Int32ColumnReader(reader) => batch(reader, column, move |&value, out| {
            meaning.write_number(if is_unsigned { (value as u32).into() } else { value.into() }, out)
        }),
        ColumnReader::Int64ColumnReader(reader) => batch(reader, column, move |&value, out| {
            meaning.write_number(if is_unsigned { (value as u64).into() } else { value.into() }, out)
        }),
        ColumnReader::Int96ColumnReader(reader) => {
            batch(reader, column, |value, out| Meaning::Time(1000).write_number(value.to_micros().into(), out))
        }
        ColumnReader::ByteArrayColumnReader(reader) => {
            batch(reader, column, move |value, out| meaning.write_bytes(value.data(), out))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            batch(reader, column, move |value, out| meaning.write_bytes(value.data(), out))
        }
    }
}
