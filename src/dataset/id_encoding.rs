//! A table of ids as bytes.

use std::io;

use crate::binary::{Decoder, Encoder};
use crate::ranking::IdTable;

pub(super) fn encode_ids(table: &IdTable, out: &mut Encoder) -> io::Result<()> {
    out.json(&table.iter().collect::<Vec<_>>())
}

pub(super) fn decode_ids(source: &mut Decoder) -> io::Result<IdTable> {
    let mut table = IdTable::default();
    for id in source.json::<Vec<String>>()? {
        table.intern(&id);
    }
    Ok(table)
}
