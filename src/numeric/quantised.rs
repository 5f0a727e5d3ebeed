//! Unit vectors in one byte an entry, for scanning them all against one query.
//!
//! The arithmetic is in integers, so every processor gives the same result. A cosine is off by about 0.003.

use bytemuck::{Pod, Zeroable};

const BLOCK: usize = 16;
/// The product of the two scales, with room for rounding, must fit in 16 bits.
const MOST_ROW_SCALE: f32 = 180.0;
const MOST_PRODUCT: f32 = 29_000.0;

/// Two entries of each of 16 rows, plus 128.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
struct Strip([[u8; 2]; BLOCK]);

pub struct Directions {
    rows: usize,
    pairs: usize,
    scale: f32,
    strips: Vec<Strip>,
}

fn length(vector: &[f32]) -> f32 {
    vector.iter().map(|x| x * x).sum::<f32>().sqrt()
}

impl Directions {
    /// The directions of the rows of a table, and their lengths. `width` is a multiple of 4, and at most 512.
    pub fn new(table: &[f32], width: usize) -> (Self, Vec<f32>) {
        let lengths: Vec<f32> = table.chunks_exact(width).map(length).collect();
        let units = || table.chunks_exact(width).zip(&lengths).map(|(row, length)| (row, length.max(1e-20).recip()));
        let largest = units().flat_map(|(row, unit)| row.iter().map(move |x| x.abs() * unit)).fold(0.0, f32::max);
        let (scale, pairs) = ((127.0 / largest).min(MOST_ROW_SCALE), width / 2);
        let mut strips = vec![Strip([[128; 2]; BLOCK]); lengths.len().div_ceil(BLOCK) * pairs];
        for (index, (row, unit)) in units().enumerate() {
            for (at, x) in row.iter().enumerate() {
                strips[index / BLOCK * pairs + at / 2].0[index % BLOCK][at % 2] = (x * unit * scale + 128.5) as u8;
            }
        }
        (Self { rows: lengths.len(), pairs, scale, strips }, lengths)
    }

    /// The dot product of every direction with `query` in whole steps, and the size of a step.
    pub fn scan(&self, query: &[f32]) -> (Vec<i16>, f32) {
        // A pair of products must not saturate: 255 * (|a| + |b|) has to fit in 16 bits.
        let pairs = query.as_chunks::<2>().0;
        let largest_pair = pairs.iter().map(|[a, b]| a.abs() + b.abs()).fold(1e-20, f32::max);
        let scale = (127.0 / largest_pair).min(MOST_PRODUCT / self.scale / length(query));
        let rounded = |x: f32| (x * scale + 0.5f32.copysign(x)) as i8;
        let query: Vec<[i8; 2]> = pairs.iter().map(|pair| pair.map(rounded)).collect();
        // Sums wrap, so starting at minus the rows' offset leaves the true product.
        let start = (-128 * query.iter().flatten().map(|&x| i32::from(x)).sum::<i32>()) as i16;

        let mut dots = vec![[start; BLOCK]; self.strips.len() / self.pairs];
        add_products(&self.strips, &query[..self.pairs], &mut dots);
        let mut dots = dots.into_flattened();
        dots.truncate(self.rows);
        (dots, (scale * self.scale).recip())
    }
}

fn add_products(strips: &[Strip], query: &[[i8; 2]], dots: &mut [[i16; BLOCK]]) {
    #[cfg(target_arch = "x86_64")]
    if super::simd::has_avx2() {
        // SAFETY: the processor has AVX2, as just checked.
        return unsafe { add_products_avx2(strips, query, dots) };
    }
    for (block, dots) in strips.chunks_exact(query.len()).zip(dots) {
        for (strip, &[first, second]) in block.iter().zip(query) {
            for (dot, [a, b]) in dots.iter_mut().zip(strip.0) {
                *dot = dot.wrapping_add(i16::from(a) * i16::from(first) + i16::from(b) * i16::from(second));
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn add_products_avx2(strips: &[Strip], query: &[[i8; 2]], dots: &mut [[i16; BLOCK]]) {
    use std::arch::x86_64::{__m256i, _mm256_add_epi16, _mm256_maddubs_epi16};

    /// In strips: far enough to cover the wait for memory.
    const AHEAD: usize = 64;
    let query: Vec<__m256i> = query.iter().map(|&pair| bytemuck::cast([pair; BLOCK])).collect();
    let mut coming = strips.get(AHEAD..).unwrap_or_default().as_chunks::<2>().0.iter();
    for (block, dots) in strips.chunks_exact(query.len()).zip(dots) {
        let mut sum: __m256i = bytemuck::cast(*dots);
        for (line, pairs) in block.as_chunks::<2>().0.iter().zip(query.as_chunks::<2>().0) {
            coming.next().inspect(|line| super::simd::prefetch(*line));
            let first = _mm256_maddubs_epi16(bytemuck::cast(line[0]), pairs[0]);
            let second = _mm256_maddubs_epi16(bytemuck::cast(line[1]), pairs[1]);
            sum = _mm256_add_epi16(sum, _mm256_add_epi16(first, second));
        }
        *dots = bytemuck::cast(sum);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::gather::dot_all;
    use crate::numeric::simd::twins::{normals, on_both};

    #[test]
    fn a_scan_is_close_to_the_exact_cosines_and_the_same_on_both_paths() {
        let mut table = normals(1, 37 * 88);
        table[..88].fill(0.0);
        table[88] = 1000.0;
        let (directions, lengths) = Directions::new(&table, 88);
        for query in table.chunks(88).take(5) {
            let (expected, exact) = (directions.scan(query).0, dot_all(&table, query));
            on_both(|| {
                let (dots, step) = directions.scan(query);
                assert_eq!(dots, expected);
                for row in 0..37 {
                    let error = f32::from(dots[row]) * step * lengths[row] - exact[row];
                    assert!(error.abs() <= 0.02 * lengths[row] * length(query), "row {row}: {error}");
                }
            });
        }
    }
}
