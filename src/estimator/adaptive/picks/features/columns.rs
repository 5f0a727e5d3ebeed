//! The ranker's input as named columns.

use crate::numeric::simd::kernel;

/// The parts of a feature's name, such as a channel, its signal and a transform. Unused parts are empty.
type Name = [&'static str; 3];

pub struct Features {
    /// Column after column, each with a value for every candidate.
    pub values: Vec<f32>,
    names: Vec<Name>,
    candidates: usize,
}

/// Within 0.06 of log₂, which is near enough for a feature, and vectorises.
#[inline(always)]
pub fn about_log2(value: f32) -> f32 {
    value.to_bits() as i32 as f32 / (1 << 23) as f32 - 127.0
}

kernel! {
    fn push_root_and_log<V>(features: &mut Vec<f32>, values: &[f32], peak: f32) {
        let start = features.len();
        features.resize(start + 2 * values.len(), 0.0);
        let (roots, logs) = features[start..].split_at_mut(values.len());
        let share = peak.recip();
        let floor = 0.02 * peak + 1e-5;
        for ((&value, root), log) in values.iter().zip(roots).zip(logs) {
            *root = (value * share).abs().sqrt().copysign(value);
            *log = about_log2(if value > 0.0 { value + floor } else { floor });
        }
    }
}

impl Features {
    /// With no columns yet, and room for about so many.
    pub(super) fn empty(candidates: usize, columns: usize) -> Self {
        Self { values: Vec::with_capacity(candidates * columns), names: Vec::with_capacity(columns), candidates }
    }

    /// `values` has one for each candidate.
    pub(super) fn add(&mut self, name: &'static str, values: impl IntoIterator<Item = f32>) {
        self.add_of(name, "", values);
    }

    /// As `add`, for one of the features that share a `name`.
    pub(super) fn add_of(&mut self, name: &'static str, part: &'static str, values: impl IntoIterator<Item = f32>) {
        self.names.push([name, part, ""]);
        self.values.extend(values);
        assert_eq!(self.values.len(), self.names.len() * self.candidates, "{name}");
    }

    /// A feature of the person, which is the same for every candidate.
    pub(super) fn add_constant(&mut self, name: &'static str, value: f32) {
        self.add(name, std::iter::repeat_n(value, self.candidates));
    }

    /// Two features of a signal: the root of its share of the `peak`, and its logarithm.
    pub(super) fn add_signal(&mut self, channel: &'static str, signal: &'static str, values: &[f32], peak: f32) {
        self.names.extend([[channel, signal, "root"], [channel, signal, "log"]]);
        push_root_and_log(&mut self.values, values, peak);
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f32] {
        &mut self.values[column * self.candidates..][..self.candidates]
    }

    pub fn names(&self) -> Vec<String> {
        self.names.iter().map(|name| name.join(".").trim_end_matches('.').to_owned()).collect()
    }
}
