//! An object's fields in order, with their values still unparsed.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::formats::ReadError;
use crate::formats::error::quoted;

pub const MAX_FIELDS: usize = 1000;

pub struct Field<'a> {
    pub name: Cow<'a, str>,
    pub value: &'a RawValue,
}

pub struct Fields<'a>(pub Vec<Field<'a>>);

/// A string that borrows unless it has an escape.
#[derive(Deserialize)]
struct Borrowed<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Fields(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Fields<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Borrowed(name), value)) = map.next_entry()? {
            if self.0.len() == MAX_FIELDS {
                return Err(de::Error::custom(format!("the object has more than {MAX_FIELDS} fields")));
            }
            self.0.push(Field { name, value });
        }
        Ok(self)
    }
}

impl<'a> Fields<'a> {
    /// `text` starts on `line`.
    pub fn parse(text: &'a str, line: u64) -> Result<Self, ReadError> {
        serde_json::from_str(text).map_err(|error| {
            let cause = format!("the JSON is malformed at column {}: {}", error.column(), without_place(&error));
            ReadError::content(cause).at(line + error.line().saturating_sub(1) as u64)
        })
    }

    /// Null counts as absent.
    pub fn get<T: Deserialize<'a>>(&self, position: Option<usize>) -> Result<Option<T>, ReadError> {
        position.map_or(Ok(None), |at| self.0[at].parse())
    }
}

impl<'a> Field<'a> {
    pub fn parse<T: Deserialize<'a>>(&self) -> Result<T, ReadError> {
        serde_json::from_str(self.value.get())
            .map_err(|error| ReadError::content(format!("in {}: {}", quoted(&self.name), without_place(&error))))
    }

    /// A string's content, nothing for null, or any other value as it is written.
    pub fn text(&self) -> Result<Cow<'a, str>, ReadError> {
        match self.value.get() {
            "null" => Ok("".into()),
            raw if raw.starts_with('"') => self.parse().map(|Borrowed(text)| text),
            raw => Ok(raw.into()),
        }
    }

    /// The elements of an array, each under the array's name.
    pub fn elements(&self) -> Result<impl Iterator<Item = Self>, ReadError> {
        let values: Option<Vec<&RawValue>> = self.parse()?;
        Ok(values.into_iter().flatten().map(|value| Self { name: self.name.clone(), value }))
    }
}

/// serde_json counts lines from the start of the piece that it was given, not of the file.
fn without_place(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0).chars().take(300).collect()
}
