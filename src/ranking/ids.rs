//! Ids are opaque text; everything inside works on their positions in a table.

use std::borrow::Cow;
use std::fmt;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use serde::de::{self, Deserialize, Deserializer, Visitor};

use crate::csr::RowEnds;

/// Two ids must fit in one PostgreSQL index row.
pub const MAX_ID_BYTES: usize = 1024;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum IdError {
    #[error("an id cannot be empty")]
    Empty,
    #[error("an id can have at most {MAX_ID_BYTES} bytes, and this one has {0}")]
    TooLong(usize),
}

pub fn check_id(id: &str) -> Result<(), IdError> {
    match id.len() {
        0 => Err(IdError::Empty),
        1..=MAX_ID_BYTES => Ok(()),
        length => Err(IdError::TooLong(length)),
    }
}

/// Numbers ids in the order they arrive, and holds their text in one buffer.
#[derive(Clone, Debug, Default)]
pub struct IdTable {
    text: String,
    ends: RowEnds,
    /// Each id's key and index.
    lookup: HashTable<(u64, u32)>,
    hasher: foldhash::fast::RandomState,
}

/// The longest id that fits in its key.
const SHORT: usize = 7;

impl IdTable {
    /// A short id itself, under its length, so that finding it reads no text. Otherwise a hash.
    fn key(&self, id: &str) -> u64 {
        if id.len() > SHORT {
            return self.hasher.hash_one(id) | 1 << 63;
        }
        let bytes = id.as_bytes();
        let length = id.len();
        let packed = match (bytes.first_chunk(), bytes.last_chunk()) {
            (Some(&first), Some(&last)) => {
                u64::from(u32::from_le_bytes(first)) | u64::from(u32::from_le_bytes(last)) << (8 * (length - 4))
            }
            _ => bytes.iter().fold(0, |packed, &byte| packed << 8 | u64::from(byte)),
        };
        packed | (length as u64) << 56
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn id(&self, index: u32) -> &str {
        &self.text[self.ends.span(index as usize)]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len() as u32).map(|index| self.id(index))
    }

    pub fn index(&self, id: &str) -> Option<u32> {
        self.find(id, self.key(id))
    }

    /// As `index` for each. With the keys made first, the look-ups wait for memory together.
    pub fn indices(&self, ids: &[&str]) -> Vec<Option<u32>> {
        let keys: Vec<u64> = ids.iter().map(|id| self.key(id)).collect();
        ids.iter().zip(keys).map(|(id, key)| self.find(id, key)).collect()
    }

    #[inline(always)]
    fn find(&self, id: &str, key: u64) -> Option<u32> {
        let is_it = |slot: &(u64, u32)| slot.0 == key && (id.len() <= SHORT || self.id(slot.1) == id);
        self.lookup.find(self.hasher.hash_one(key), is_it).map(|slot| slot.1)
    }

    /// The index of `id`, which is added if it is new.
    pub fn intern(&mut self, id: &str) -> u32 {
        if let Some(index) = self.index(id) {
            return index;
        }
        let index = self.len() as u32;
        self.text.push_str(id);
        self.ends.push(self.text.len());
        let key = self.key(id);
        let hasher = &self.hasher;
        self.lookup.insert_unique(hasher.hash_one(key), (key, index), |slot| hasher.hash_one(slot.0));
        index
    }

    /// The same ids in byte order, and the new index of each old one.
    pub fn sorted(&self) -> (IdTable, Vec<u32>) {
        let mut order: Vec<u32> = (0..self.len() as u32).collect();
        order.sort_unstable_by_key(|&index| self.id(index));
        let mut table = IdTable::default();
        let mut moved = vec![0; self.len()];
        for old in order {
            moved[old as usize] = table.intern(self.id(old));
        }
        (table, moved)
    }
}

/// An id as JSON carries it: a string, or an integer read as its digits. It borrows where it can.
#[derive(Clone, Debug, PartialEq)]
pub struct WireId<'a>(pub Cow<'a, str>);

impl std::ops::Deref for WireId<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for WireId<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let id = deserializer.deserialize_any(IdVisitor)?;
        check_id(&id).map_err(de::Error::custom)?;
        Ok(WireId(id))
    }
}

struct IdVisitor;

impl<'de> Visitor<'de> for IdVisitor {
    type Value = Cow<'de, str>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an id: a string, or an integer of up to 64 bits")
    }

    fn visit_borrowed_str<E>(self, id: &'de str) -> Result<Self::Value, E> {
        Ok(id.into())
    }

    fn visit_str<E>(self, id: &str) -> Result<Self::Value, E> {
        Ok(id.to_owned().into())
    }

    fn visit_u64<E>(self, id: u64) -> Result<Self::Value, E> {
        Ok(id.to_string().into())
    }

    fn visit_i64<E>(self, id: i64) -> Result<Self::Value, E> {
        Ok(id.to_string().into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_text_and_sort_by_bytes() {
        let mut table = IdTable::default();
        assert_eq!(["7", "007", "é/ ,", "7"].map(|id| table.intern(id)), [0, 1, 2, 0]);
        let (sorted, moved) = table.sorted();
        assert_eq!(sorted.iter().collect::<Vec<_>>(), ["007", "7", "é/ ,"]);
        assert_eq!(moved, [1, 0, 2]);
        assert_eq!(sorted.index("07"), None);
    }

    #[test]
    fn ids_of_every_length_that_differ_in_one_byte_stay_apart() {
        let mut table = IdTable::default();
        for length in 1..12 {
            for changed in 0..=length {
                let id: String = (0..length).map(|at| if at == changed { '\u{1}' } else { '\0' }).collect();
                let next = table.len() as u32;
                assert_eq!((table.index(&id), table.intern(&id), table.index(&id)), (None, next, Some(next)));
            }
        }
    }

    #[test]
    fn json_integers_are_their_digits_and_other_values_are_refused() {
        let ids: Vec<WireId> = serde_json::from_str(r#"[7, -3, "007", "a\"b"]"#).unwrap();
        assert_eq!(ids.iter().map(|id| &**id).collect::<Vec<_>>(), ["7", "-3", "007", "a\"b"]);
        for bad in ["1.5", "null", "\"\"", "[]"] {
            assert!(serde_json::from_str::<WireId>(bad).is_err(), "{bad}");
        }
    }
}
