//! Values in PostgreSQL's binary format.

use std::error::Error;

use bytes::{BufMut, BytesMut};
use tokio_postgres::types::{FromSql, IsNull, ToSql, Type, to_sql_checked};

use super::{Rows, Statement, Value};
use crate::store::error::Result;

pub fn parameter_types(statement: Statement) -> Vec<Type> {
    let first_row = statement.rows.map_or(&[][..], |rows| &rows.values[..rows.width]);
    let scalars = statement.values.iter().map(|value| types_of(value).0);
    scalars.chain(first_row.iter().map(|value| types_of(value).1)).collect()
}

pub fn columns_of(rows: Rows<'_>) -> Vec<Vec<Value<'_>>> {
    (0..rows.width).map(|column| rows.values.iter().skip(column).step_by(rows.width).copied().collect()).collect()
}

/// Its type, and that of an array of such values.
fn types_of(value: &Value) -> (Type, Type) {
    match value {
        Value::Integer(_) => (Type::INT8, Type::INT8_ARRAY),
        Value::Real(_) => (Type::FLOAT8, Type::FLOAT8_ARRAY),
        Value::Bytes(_) => (Type::BYTEA, Type::BYTEA_ARRAY),
        Value::Text(_) => (Type::TEXT, Type::TEXT_ARRAY),
    }
}

impl Value<'_> {
    /// In the binary format.
    fn write(&self, as_type: &Type, out: &mut BytesMut) -> IsNull {
        match *self {
            Self::Integer(Some(number)) if *as_type == Type::INT2 => out.put_i16(number as i16),
            Self::Integer(Some(number)) => out.put_i64(number),
            Self::Real(Some(number)) => out.put_f64(number),
            Self::Bytes(Some(bytes)) => out.put_slice(bytes),
            Self::Text(Some(text)) => out.put_slice(text.as_bytes()),
            Self::Integer(None) | Self::Real(None) | Self::Bytes(None) | Self::Text(None) => return IsNull::Yes,
        }
        IsNull::No
    }

    /// As a field of `COPY`.
    pub(super) fn write_with_length(&self, as_type: &Type, out: &mut BytesMut) {
        let start = out.len();
        out.put_i32(-1);
        if let IsNull::No = self.write(as_type, out) {
            let length = (out.len() - start - 4) as i32;
            out[start..start + 4].copy_from_slice(&length.to_be_bytes());
        }
    }
}

type ConversionError = Box<dyn Error + Sync + Send>;

impl ToSql for Value<'_> {
    fn to_sql(&self, as_type: &Type, out: &mut BytesMut) -> Result<IsNull, ConversionError> {
        Ok(self.write(as_type, out))
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

impl<'a> FromSql<'a> for Value<'a> {
    fn from_sql(of_type: &Type, bytes: &'a [u8]) -> Result<Self, ConversionError> {
        Ok(match *of_type {
            Type::INT2 => i64::from(i16::from_sql(of_type, bytes)?).into(),
            Type::INT4 => i64::from(i32::from_sql(of_type, bytes)?).into(),
            Type::INT8 => i64::from_sql(of_type, bytes)?.into(),
            Type::FLOAT8 => Self::Real(Some(f64::from_sql(of_type, bytes)?)),
            _ => Self::Bytes(Some(bytes)),
        })
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

#[inline]
pub fn value(row: &tokio_postgres::Row, column: usize) -> Result<Option<Value<'_>>> {
    Ok(row.try_get(column)?)
}
