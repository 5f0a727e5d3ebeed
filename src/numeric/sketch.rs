//! The rows of a table in four bits an entry, to find those likely to have the largest dot product with a query.
//!
//! The arithmetic is in integers, so every processor gives the same result.

use bytemuck::{Pod, Zeroable};

const BLOCK: usize = 16;
/// An entry is from -7 to 7, and is stored with this added.
const MIDDLE: u8 = 8;
const REACH: f32 = 7.49;

/// Four entries of each of 16 rows: the first two in the low halves of its bytes, and the others in the high halves.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
struct Strip([[u8; 2]; BLOCK]);

pub struct Sketch {
    rows: usize,
    /// Each column is centred, and measured in this.
    units: Vec<f32>,
    strips: Vec<Strip>,
    /// Each row's step, against the largest.
    steps: Vec<[i16; BLOCK]>,
}

/// Each column's mean and deviation. No deviation is far below the others, or one outlier would coarsen every row.
fn centres_and_units<'a>(rows: impl ExactSizeIterator<Item = &'a [f32]>, width: usize) -> (Vec<f32>, Vec<f32>) {
    let (count, mut sums) = (rows.len().max(1) as f64, vec![(0.0, 0.0); width]);
    for row in rows {
        for (sums, x) in sums.iter_mut().zip(row.iter().map(|&x| f64::from(x))) {
            *sums = (sums.0 + x / count, sums.1 + x * x / count);
        }
    }
    let deviations = sums.iter().map(|(mean, square)| (square - mean * mean).max(0.0).sqrt() as f32);
    let least = (deviations.clone().sum::<f32>() / (2 * width) as f32).max(1e-6);
    (sums.iter().map(|sums| sums.0 as f32).collect(), deviations.map(|deviation| deviation.max(least)).collect())
}

impl Sketch {
    /// `width` is a multiple of 4.
    pub fn new<'a>(rows: impl ExactSizeIterator<Item = &'a [f32]> + Clone, width: usize) -> Self {
        let ((centres, units), count, quads) = (centres_and_units(rows.clone(), width), rows.len(), width / 4);
        let mut strips = vec![Strip::zeroed(); count.div_ceil(BLOCK) * quads];
        let mut steps = vec![0.0; count.next_multiple_of(BLOCK)];
        for (index, row) in rows.enumerate() {
            let entries = || row.iter().zip(&centres).zip(&units).map(|((x, centre), unit)| (x - centre) / unit);
            steps[index] = entries().map(f32::abs).fold(1e-6, f32::max) / REACH;
            for (at, entry) in entries().enumerate() {
                let code = (entry / steps[index] + f32::from(MIDDLE) + 0.5) as u8;
                strips[index / BLOCK * quads + at / 4].0[index % BLOCK][at % 2] |= code << (at / 2 % 2 * 4);
            }
        }
        let scale = f32::from(i16::MAX) / steps.iter().copied().fold(1e-7, f32::max);
        let steps = steps.as_chunks::<BLOCK>().0.iter().map(|block| block.map(|step| (step * scale) as i16)).collect();
        Self { rows: count, units, strips, steps }
    }

    /// For each row, a number that rises with its dot product with `query`, give or take the rounding.
    pub fn scan(&self, query: &[f32]) -> Vec<i16> {
        let query: Vec<f32> = query.iter().zip(&self.units).map(|(x, unit)| x * unit).collect();
        let (largest, total) = query.iter().fold((1e-20, 1e-20), |(most, sum), x| (x.abs().max(most), sum + x.abs()));
        // No sum may pass 16 bits.
        let scale = (127.0 / largest).min(4000.0 / total);
        let query: Vec<i8> = query.iter().map(|x| (x * scale + 0.5f32.copysign(*x)) as i8).collect();
        // Sums wrap, so starting at minus the entries' offset leaves the true product.
        let start = (-i32::from(MIDDLE) * query.iter().map(|&x| i32::from(x)).sum::<i32>()) as i16;

        let mut dots = self.steps.clone();
        multiply(&self.strips, query.as_chunks().0, start, &mut dots);
        let mut dots = dots.into_flattened();
        dots.truncate(self.rows);
        dots
    }
}

/// Multiplies each of `steps` by its row's product with the query, and keeps the high half.
fn multiply(strips: &[Strip], query: &[[i8; 4]], start: i16, steps: &mut [[i16; BLOCK]]) {
    #[cfg(target_arch = "x86_64")]
    if super::simd::has_avx2() {
        // SAFETY: the processor has AVX2, as just checked.
        return unsafe { multiply_avx2(strips, query, start, steps) };
    }
    for (block, steps) in strips.chunks_exact(query.len()).zip(steps) {
        let mut sums = [start; BLOCK];
        for (strip, quad) in block.iter().zip(query) {
            let [p, q, r, s] = quad.map(i16::from);
            for (sum, bytes) in sums.iter_mut().zip(strip.0) {
                let [a, b] = bytes.map(i16::from);
                *sum = sum.wrapping_add((a & 15) * p + (b & 15) * q + (a >> 4) * r + (b >> 4) * s);
            }
        }
        steps.iter_mut().zip(sums).for_each(|(step, sum)| *step = ((i32::from(*step) * i32::from(sum)) >> 16) as i16);
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn multiply_avx2(strips: &[Strip], query: &[[i8; 4]], start: i16, steps: &mut [[i16; BLOCK]]) {
    use std::arch::x86_64::*;

    /// In strips: far enough to cover the wait for memory.
    const AHEAD: usize = 64;
    let spread = |&[p, q, r, s]: &[i8; 4]| bytemuck::cast([[[p, q]; BLOCK], [[r, s]; BLOCK]]);
    let (query, low_half): (Vec<[__m256i; 2]>, _) = (query.iter().map(spread).collect(), _mm256_set1_epi8(15));
    for (block, steps) in strips.chunks_exact(query.len()).zip(steps) {
        let mut sum = _mm256_set1_epi16(start);
        for (strip, &[first, second]) in block.iter().zip(&query) {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(strip).wrapping_add(AHEAD).cast());
            let bytes: __m256i = bytemuck::cast(*strip);
            let low = _mm256_maddubs_epi16(_mm256_and_si256(bytes, low_half), first);
            let high = _mm256_maddubs_epi16(_mm256_and_si256(_mm256_srli_epi16::<4>(bytes), low_half), second);
            sum = _mm256_add_epi16(sum, _mm256_add_epi16(low, high));
        }
        *steps = bytemuck::cast(_mm256_mulhi_epi16(sum, bytemuck::cast(*steps)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::gather::dot_all;
    use crate::numeric::select::{about_largest, largest};
    use crate::numeric::simd::twins::{normals, on_both};

    #[test]
    fn the_best_rows_are_near_the_top_of_a_scan_that_is_the_same_on_both_paths() {
        let table: Vec<f32> =
            normals(1, 501 * 88).iter().zip(0..).map(|(x, at)| 3.0 + x * (1 + at % 4) as f32).collect();
        let sketch = Sketch::new(table.chunks(88), 88);
        for query in normals(2, 5 * 88).chunks(88) {
            let scan = sketch.scan(query);
            on_both(|| assert_eq!(sketch.scan(query), scan));
            let likely = about_largest(&scan, 35);
            assert!(largest(&dot_all(&table, query), 20).iter().all(|row| likely.contains(row)));
        }
    }
}
