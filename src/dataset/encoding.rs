//! A dataset as bytes, for the model cache.

use std::io;

use super::{Catalogue, Dataset, Scale};
use crate::binary::{Decoder, Encoder};
use crate::ranking::IdTable;

impl Dataset {
    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.json(&self.users.iter().collect::<Vec<_>>())?;
        out.json(&self.catalogue.ids.iter().collect::<Vec<_>>())?;
        out.json(&self.catalogue.items)?;
        out.json(&self.scale.histogram().collect::<Vec<_>>())?;
        out.json(&self.scored)?;
        out.array(&self.ends)?;
        out.array(&self.items)?;
        out.array(&self.levels)?;
        out.array(&self.item_counts)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self {
            users: decode_ids(source)?,
            catalogue: Catalogue { ids: decode_ids(source)?, items: source.json()? },
            scale: Scale::new(source.json::<Vec<_>>()?.into_iter()),
            scored: source.json()?,
            ends: source.array()?,
            items: source.array()?,
            levels: source.array()?,
            item_counts: source.array()?,
            ..Self::default()
        })
    }
}

fn decode_ids(source: &mut Decoder) -> io::Result<IdTable> {
    let mut table = IdTable::default();
    for id in source.json::<Vec<String>>()? {
        table.intern(&id);
    }
    Ok(table)
}
