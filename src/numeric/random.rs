//! Seeded randomness that is the same on every machine and in every release.

use super::normal;

const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// SplitMix64's finaliser: a counter in, 64 well-mixed bits out.
pub fn mix(mut x: u64) -> u64 {
    x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ x >> 31
}

/// A SplitMix64 stream.
#[derive(Clone, Debug)]
pub struct Random(u64);

impl Random {
    /// Different keys give unrelated streams, so a draw can depend on (seed, user, item) and nothing else.
    pub fn keyed(keys: &[u64]) -> Self {
        Self(keys.iter().fold(0, |state: u64, &key| mix(state.wrapping_add(GOLDEN) ^ mix(key.wrapping_add(GOLDEN)))))
    }

    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    /// Strictly between 0 and 1.
    pub fn uniform(&mut self) -> f64 {
        ((self.bits() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    pub fn normal(&mut self) -> f64 {
        normal::quantile(self.uniform())
    }

    /// One of `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }

    pub fn shuffle<T>(&mut self, values: &mut [T]) {
        for last in (1..values.len()).rev() {
            values.swap(last, self.below(last + 1));
        }
    }

    /// Up to `count` of `0..population`, ascending.
    pub fn sample(&mut self, population: usize, count: usize) -> Vec<u32> {
        let mut chosen: Vec<u32> = (0..population as u32).collect();
        self.shuffle(&mut chosen);
        chosen.truncate(count);
        chosen.sort_unstable();
        chosen
    }
}
