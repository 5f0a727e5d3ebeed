//! Keeps the clock's features within the range that a ranker was trained on.
//!
//! A request can name any time, and a visitor can come back after years. The network would extend its last straight
//! piece to those, whereas the nearest case that it has seen is the better guess.

use std::io;

use super::network::Example;
use crate::binary::{Decoder, Encoder};
use crate::estimator::adaptive::picks::features::{Features, is_of_the_clock};

#[derive(Clone)]
pub struct Bounds {
    columns: Vec<usize>,
    /// The least and the greatest value of each.
    ranges: Vec<[f32; 2]>,
}

impl Bounds {
    pub fn of(examples: &[Example], feature_names: &[String]) -> Self {
        let mut bounds = Self { columns: Vec::new(), ranges: Vec::new() };
        if examples.is_empty() {
            return bounds;
        }
        for (column, _) in feature_names.iter().enumerate().filter(|(_, name)| is_of_the_clock(name)) {
            let mut range = [f32::MAX, f32::MIN];
            for example in examples {
                for value in &example.features[column * example.items..][..example.items] {
                    range = [range[0].min(value.to_f32()), range[1].max(value.to_f32())];
                }
            }
            bounds.columns.push(column);
            bounds.ranges.push(range);
        }
        bounds
    }

    pub fn apply(&self, features: &mut Features) {
        for (&column, &[least, greatest]) in self.columns.iter().zip(&self.ranges) {
            for value in features.column_mut(column) {
                *value = value.max(least).min(greatest);
            }
        }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.columns)?;
        out.array(&self.ranges)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { columns: source.array()?, ranges: source.array()? })
    }
}
