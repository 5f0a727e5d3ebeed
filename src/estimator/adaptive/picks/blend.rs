//! From a shortlist to chances: the network as far as it can be trusted, and a share for the rest of the catalogue.

use std::io;

use super::features::Shortlist;
use super::network::Network;
use super::signals::Signals;
use super::tables::Popularity;
use crate::binary::{Decoder, Encoder};

/// How a shortlist's features become chances.
pub struct Blend {
    /// `None` if there were too few cases to learn from.
    pub network: Option<Network>,
    /// The network's part in the answer. The rest follows the rough totals.
    pub trust: f32,
    /// How the items beyond the shortlist share their chance: by rough total, by popularity, and evenly.
    pub spread: [f32; 3],
}

/// The blend for new items, and the one for all items if people take some again.
pub struct Blends {
    pub fresh: Blend,
    pub repeats: Option<Blend>,
}

/// How the chances are shared out.
pub struct Shares {
    /// One for each item of the shortlist.
    pub listed: Vec<f32>,
    /// The factors of its rough total, its popularity and 1 that give any other item's.
    pub tail: [f32; 3],
}

impl Shares {
    /// Shares half of the shortlist's chance by the regression for someone with one item, and ever less with more.
    ///
    /// Held-out cases teach that such a person takes bestsellers, as their one item was drawn at random. But whoever
    /// names one item has chosen it, and expects what goes with it in particular.
    pub fn favour_relatives(&mut self, list: &Shortlist, items: usize) {
        let part = 0.5 / (items * items) as f32;
        if part < 0.03 {
            return;
        }
        let weights: Vec<f32> = list.items.iter().map(|&item| list.signals.regression(item).max(0.0).powi(2)).collect();
        let (total, listed) = (weights.iter().sum::<f32>(), self.listed.iter().sum::<f32>());
        for (chance, weight) in self.listed.iter_mut().zip(weights).filter(|_| total > 1e-20) {
            *chance += part * (listed * weight / total - *chance);
        }
    }
}

/// The sums over the items beyond a shortlist of their rough totals, of their popularity, and of 1.
pub struct Beyond([f32; 3]);

impl Beyond {
    pub fn new(list: &Shortlist, popularity: &Popularity, barred: &[u32]) -> Self {
        let inside = || list.items.iter().chain(barred).filter_map(|&item| popularity.chances.get(item as usize));
        let count = popularity.chances.len() - inside().count();
        let popular = 1.0 - inside().map(|&chance| f64::from(chance)).sum::<f64>();
        Self(
            [list.rough_beyond, popular as f32, count as f32]
                .map(|sum| if count > 0 && sum > 1e-5 { sum } else { 0.0 }),
        )
    }

    /// For someone of whom the tables know nothing.
    pub fn by_popularity(&self, list: &Shortlist, popularity: &Popularity) -> Shares {
        let chances = list.items.iter().map(|&item| popularity.chances[item as usize]);
        let share = (chances.clone().sum::<f32>() + self.0[1]).max(1e-30).recip();
        Shares { listed: chances.map(|chance| chance * share).collect(), tail: [0.0, share, 0.0] }
    }

    /// An item's share of each sum.
    pub fn shares(&self, signals: &Signals, popularity: &Popularity, item: u32) -> [f32; 3] {
        let rough = signals.slots.of(item).map_or(0.0, |slot| signals.rough[slot as usize]);
        let parts = [rough, popularity.chances[item as usize], 1.0];
        std::array::from_fn(|way| if self.0[way] > 0.0 { parts[way] / self.0[way] } else { 0.0 })
    }
}

impl Blend {
    pub fn apply(&self, list: &Shortlist, beyond: &Beyond) -> Shares {
        // With nothing learned, chances go by the square of the rough total.
        let squares = list.rough.iter().map(|rough| rough * rough);
        let least = list.rough.iter().copied().reduce(f32::min).unwrap_or(0.0);
        let mut outside = 0.5 * least * beyond.0[0] + 0.1 * beyond.0[1] + 1e-6 * beyond.0[2];
        let total = squares.clone().sum::<f32>() + outside;
        let mut chances: Vec<f32> = squares.map(|square| square / total).collect();
        outside /= total;
        if let Some(network) = self.network.as_ref().filter(|_| !chances.is_empty()) {
            let (learned, learned_outside) = network.chances(&list.features);
            chances.iter_mut().zip(learned).for_each(|(rough, learned)| *rough += self.trust * (learned - *rough));
            outside += self.trust * (learned_outside - outside);
        }
        let ways: [f32; 3] = std::array::from_fn(|way| if beyond.0[way] > 0.0 { self.spread[way] } else { 0.0 });
        let outside = if beyond.0[2] > 0.0 { outside } else { 0.0 };
        let share = (chances.iter().sum::<f32>() + outside).max(1e-30).recip();
        chances.iter_mut().for_each(|chance| *chance *= share);
        let factor = |way: usize| outside * share * ways[way] / (ways.iter().sum::<f32>() * beyond.0[way]).max(1e-30);
        Shares { listed: chances, tail: std::array::from_fn(factor) }
    }

    fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.optional(self.network.as_ref(), Network::encode)?;
        out.value(self.trust)?;
        out.value(self.spread)
    }

    fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { network: source.optional(Network::decode)?, trust: source.value()?, spread: source.value()? })
    }
}

impl Blends {
    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.fresh.encode(out)?;
        out.optional(self.repeats.as_ref(), Blend::encode)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { fresh: Blend::decode(source)?, repeats: source.optional(Blend::decode)? })
    }
}
