//! A dataset as bytes, for the model cache.

use std::io;

use super::comparisons::Comparisons;
use super::histories::Histories;
use super::id_encoding::{decode_ids, encode_ids};
use super::{Catalogue, Dataset, Scale};
use crate::binary::{Decoder, Encoder};
use crate::csr::{Csr, RowEnds};

impl Dataset {
    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        encode_ids(&self.users, out)?;
        encode_ids(&self.catalogue.ids, out)?;
        out.json(&self.catalogue.items)?;
        out.json(&self.scale.histogram().collect::<Vec<_>>())?;
        out.array(&self.traits)?;
        self.ends.encode(out)?;
        out.array(&self.items)?;
        out.array(&self.levels)?;
        out.array(&self.item_counts)?;
        self.histories.encode(out)?;
        self.comparisons.encode(out)?;
        self.tops.encode(out)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self {
            users: decode_ids(source)?,
            catalogue: Catalogue { ids: decode_ids(source)?, items: source.json()? },
            scale: Scale::new(source.json::<Vec<_>>()?.into_iter()),
            traits: source.array()?,
            ends: RowEnds::decode(source)?,
            items: source.array()?,
            levels: source.array()?,
            item_counts: source.array()?,
            histories: Histories::decode(source)?,
            comparisons: Comparisons::decode(source)?,
            tops: Csr::decode(source)?,
            ..Self::default()
        })
    }
}
