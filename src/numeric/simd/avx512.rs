//! AVX-512 twins of the two routines that gain most from it. Each cell's terms are added in the same order as in AVX2.

use std::arch::x86_64::*;

use super::lanes::{Cell, prefetch};

const WIDE: usize = 16;
/// How many rows ahead to prefetch.
const AHEAD: usize = 6;

#[inline]
pub fn has_avx512() -> bool {
    #[cfg(test)]
    if super::twins::WIDEST.get() < WIDE {
        return false;
    }
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vl")
}

/// The longest strip that so many cells fill. The lengths are those of the model's tables.
fn strip_vectors(cells: usize) -> usize {
    [22, 9, 8, 5, 4, 2].into_iter().find(|&vectors| vectors <= cells.div_ceil(WIDE)).unwrap_or(1)
}

/// As `gather::add_rows`.
#[target_feature(enable = "avx512f,avx512bw,avx512vl")]
pub fn add_rows<T: Cell>(table: &[T], rows: &[u32], weights: Option<&[f32]>, sum: &mut [f32]) {
    let width = sum.len();
    let mut done = 0;
    while done < width {
        let vectors = strip_vectors(width - done);
        let table = table.get(done..).unwrap_or_default();
        let strip = &mut sum[done..width.min(done + vectors * WIDE)];
        match vectors {
            22 => add_strip::<T, 22>(table, width, rows, weights, strip),
            9 => add_strip::<T, 9>(table, width, rows, weights, strip),
            8 => add_strip::<T, 8>(table, width, rows, weights, strip),
            5 => add_strip::<T, 5>(table, width, rows, weights, strip),
            4 => add_strip::<T, 4>(table, width, rows, weights, strip),
            2 => add_strip::<T, 2>(table, width, rows, weights, strip),
            _ => add_strip::<T, 1>(table, width, rows, weights, strip),
        }
        done += vectors * WIDE;
    }
}

/// Adds the first cells of each row to `strip`, which fills `N` registers, the last perhaps in part.
#[target_feature(enable = "avx512f,avx512bw,avx512vl")]
fn add_strip<T: Cell, const N: usize>(
    table: &[T],
    width: usize,
    rows: &[u32],
    weights: Option<&[f32]>,
    strip: &mut [f32],
) {
    let length = strip.len();
    assert_eq!(length.div_ceil(WIDE), N);
    let mask = |at: usize| if at + 1 < N { u16::MAX } else { u16::MAX >> (N * WIDE - length) };
    let mut totals = [_mm512_setzero_ps(); N];
    for (next, &row) in rows.iter().enumerate() {
        if next + AHEAD < rows.len() {
            prefetch(&table[rows[next + AHEAD] as usize * width..][..(N - 1) * WIDE + 1]);
        }
        let cells = table[row as usize * width..][..length].as_ptr();
        let weight = _mm512_set1_ps(if let Some(weights) = weights { weights[next] } else { 1.0 });
        for (at, total) in totals.iter_mut().enumerate() {
            // SAFETY: the masks keep to the `length` cells of the slice, and a `Cell` is an f16 or an f32.
            let values = unsafe {
                match size_of::<T>() {
                    2 => _mm512_cvtph_ps(_mm256_maskz_loadu_epi16(mask(at), cells.add(at * WIDE).cast())),
                    _ => _mm512_maskz_loadu_ps(mask(at), cells.add(at * WIDE).cast()),
                }
            };
            *total = _mm512_fmadd_ps(values, weight, *total);
        }
    }
    for (at, total) in totals.into_iter().enumerate() {
        // SAFETY: the masks keep to the `length` cells of `strip`.
        unsafe {
            let cells = strip.as_mut_ptr().add(at * WIDE);
            _mm512_mask_storeu_ps(cells, mask(at), _mm512_add_ps(total, _mm512_maskz_loadu_ps(mask(at), cells)));
        }
    }
}

/// As `small::add_outers`, for the rows of `matrix` from `first` on. Twice `N` sums stay in registers.
#[target_feature(enable = "avx512f,avx512bw,avx512vl")]
pub fn add_outers<const N: usize>(matrix: &mut [[f32; 2 * WIDE]], first: usize, vectors: &[[f32; 2 * WIDE]]) {
    let mut totals = [[_mm512_setzero_ps(); 2]; N];
    for vector in vectors {
        let [low, high]: [__m512; 2] = bytemuck::cast(*vector);
        for (totals, &factor) in totals.iter_mut().zip(&vector[first..first + N]) {
            let factor = _mm512_set1_ps(factor);
            *totals = [_mm512_fmadd_ps(low, factor, totals[0]), _mm512_fmadd_ps(high, factor, totals[1])];
        }
    }
    for (row, totals) in matrix[first..first + N].iter_mut().zip(totals) {
        let [low, high]: [__m512; 2] = bytemuck::cast(*row);
        *row = bytemuck::cast([_mm512_add_ps(low, totals[0]), _mm512_add_ps(high, totals[1])]);
    }
}
