//! Sets as rows of bits, and their weighted sum: for a large set, far less work than visiting its members.

use bytemuck::{Pod, Zeroable};

use super::fetch;

const LINE_BITS: usize = 256;
/// Weights are rounded to whole steps, of which the average weight has this many.
const STEPS: f32 = 24.0;
/// So many groups, of 255 steps at most, fit in 16 bits.
const MOST_GROUPS: usize = 256;

/// How many lines ahead to ask for.
const AHEAD: usize = 3;

/// Member m is bit m / 32 of byte m % 32.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
struct Line([u8; 32]);

/// The first line of a row, and its steps. A group's steps add up within a byte.
type Term = (usize, u8);

pub struct Bitmaps {
    width: usize,
    lines: Vec<Line>,
}

impl Bitmaps {
    /// Every member of `sets` is below `bound`.
    pub fn new(sets: &[&[u32]], bound: usize) -> Self {
        let width = bound.div_ceil(LINE_BITS).max(1);
        let mut lines = vec![Line::zeroed(); sets.len() * width];
        for (row, set) in lines.chunks_mut(width).zip(sets) {
            for member in set.iter().map(|&member| member as usize) {
                row[member / LINE_BITS].0[member % 32] |= 1 << (member % LINE_BITS / 32);
            }
        }
        Self { width, lines }
    }

    /// Adds each row's weight to `sums` at each of its members. A weight is off by up to 2% of the average one.
    pub fn add(&self, rows: &[(u32, f32)], sums: &mut [f32]) {
        let step = rows.iter().map(|row| row.1).sum::<f32>() / (rows.len() as f32 * STEPS);
        if !step.is_normal() {
            return;
        }
        let (mut terms, mut starts, mut room) = (Vec::with_capacity(rows.len() + 8), Vec::with_capacity(32), 0);
        for &(row, weight) in rows {
            let (first, mut left) = (row as usize * self.width, (weight / step + 0.5) as u32);

            while left > 0 {
                let steps = left.min(255);
                if steps > room {
                    starts.push(terms.len());
                    room = 255;
                }
                terms.push((first, steps as u8));
                (left, room) = (left - steps, room - steps);
            }
        }
        starts.push(terms.len());
        fetch(terms.iter().map(|&(first, _)| &self.lines[first..][..self.width.min(AHEAD)]));
        let groups: Vec<&[Term]> = starts.windows(2).map(|ends| &terms[ends[0]..ends[1]]).collect();
        groups.chunks(MOST_GROUPS).for_each(|groups| add_groups(&self.lines, groups, step, sums));
    }
}

fn add_groups(lines: &[Line], groups: &[&[Term]], step: f32, sums: &mut [f32]) {
    #[cfg(target_arch = "x86_64")]
    if super::simd::has_avx2() {
        // SAFETY: the processor has AVX2, as just checked.
        return unsafe { add_groups_avx2(lines, groups, step, sums) };
    }
    for (at, sums) in sums.chunks_mut(LINE_BITS).enumerate() {
        let mut totals = [[0u16; 32]; 8];
        for &(first, steps) in groups.iter().copied().flatten() {
            for (bit, totals) in totals.iter_mut().enumerate() {
                for (total, byte) in totals.iter_mut().zip(lines[first + at].0) {
                    *total += u16::from(byte >> bit & 1) * u16::from(steps);
                }
            }
        }
        sums.iter_mut().zip(totals.as_flattened()).for_each(|(sum, &total)| *sum += f32::from(total) * step);
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn add_groups_avx2(lines: &[Line], groups: &[&[Term]], step: f32, sums: &mut [f32]) {
    use std::arch::x86_64::*;

    for (at, sums) in sums.chunks_mut(LINE_BITS).enumerate() {
        let mut totals = [[_mm256_setzero_si256(); 2]; 8];
        for &group in groups {
            let mut bytes = [_mm256_setzero_si256(); 8];
            for &(first, steps) in group {
                _mm_prefetch::<_MM_HINT_T0>(lines.as_ptr().wrapping_add(first + at + AHEAD).cast());
                let steps = _mm256_set1_epi8(steps as i8);
                let mut absent = _mm256_xor_si256(bytemuck::cast(lines[first + at]), _mm256_set1_epi8(-1));
                // A shuffle gives zero where the index has its top bit, and doubling brings up the next bit.
                for byte in bytes.iter_mut().rev() {
                    *byte = _mm256_add_epi8(*byte, _mm256_shuffle_epi8(steps, absent));
                    absent = _mm256_add_epi8(absent, absent);
                }
            }
            for ([low, high], bytes) in totals.iter_mut().zip(bytes) {
                *low = _mm256_add_epi16(*low, _mm256_cvtepu8_epi16(_mm256_castsi256_si128(bytes)));
                *high = _mm256_add_epi16(*high, _mm256_cvtepu8_epi16(_mm256_extracti128_si256::<1>(bytes)));
            }
        }
        for (sum, &total) in sums.iter_mut().zip(bytemuck::cast_slice::<_, u16>(&totals)) {
            *sum += f32::from(total) * step;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Random;
    use crate::numeric::simd::twins::on_both;

    #[test]
    fn sums_are_exact_for_weights_of_whole_steps() {
        let mut random = Random::keyed(&[1]);
        let sets: Vec<Vec<u32>> = (0..40).map(|set| random.sample(700, 18 * set)).collect();
        let bitmaps = Bitmaps::new(&sets.iter().map(Vec::as_slice).collect::<Vec<_>>(), 700);
        // Each forty have an average of 24, with one too heavy for a byte. All of them overflow 16 bits.
        let weight = |set: u32| if set == 39 { 294.0 } else { set.saturating_sub(2) as f32 };
        for count in [0, 40, 12_000] {
            let rows: Vec<(u32, f32)> = (0..count).map(|at| (at % 40, weight(at % 40))).collect();
            let mut expected = vec![1.0; 700];
            for &(set, weight) in &rows {
                sets[set as usize].iter().for_each(|&member| expected[member as usize] += weight);
            }
            on_both(|| {
                let mut sums = vec![1.0; 700];
                bitmaps.add(&rows, &mut sums);
                assert_eq!(sums, expected);
            });
        }
    }
}
