//! Sums and dot products over chosen rows of a flat table. Every width is a multiple of 8.

use half::f16;

use super::simd::{Cell, LANES, Lanes, kernel, prefetch};

/// How many rows ahead to prefetch.
const AHEAD: usize = 6;

/// Adds to `N` vectors of `sum` from `first` on, keeping them in registers while the rows stream past.
#[inline(always)]
fn add_strip<V: Lanes, T: Cell, const N: usize>(
    table: &[T],
    rows: &[u32],
    weights: Option<&[f32]>,
    sum: &mut [f32],
    first: usize,
) {
    let width = sum.len();
    let mut strip = [V::zero(); N];
    let part = |row: u32| &table[row as usize * width + first * LANES..][..N * LANES];
    let coming = |next: usize| rows.get(next + AHEAD).map_or(&table[..N * LANES], |&row| part(row));
    match weights {
        None => {
            for (next, &row) in rows.iter().enumerate() {
                prefetch(&coming(next)[..N * LANES]);
                let part = part(row);
                for (at, total) in strip.iter_mut().enumerate() {
                    *total = *total + T::lanes(part, at);
                }
            }
        }
        Some(weights) => {
            for (next, (&row, &weight)) in rows.iter().zip(weights).enumerate() {
                prefetch(&coming(next)[..N * LANES]);
                let part = part(row);
                let weight = V::splat(weight);
                for (at, total) in strip.iter_mut().enumerate() {
                    *total = T::lanes::<V>(part, at).mul_add(weight, *total);
                }
            }
        }
    }
    for (at, total) in strip.into_iter().enumerate() {
        (total + V::at(sum, first + at)).put(sum, first + at);
    }
}

/// Adds `rows` of `table`, each times its weight if there are `weights`, to `sum`, which is as wide as the table.
pub fn add_rows<T: Cell>(table: &[T], rows: &[u32], weights: Option<&[f32]>, sum: &mut [f32]) {
    #[cfg(target_arch = "x86_64")]
    if super::simd::avx512::has_avx512() {
        // SAFETY: the processor has the features, as just checked.
        return unsafe { super::simd::avx512::add_rows(table, rows, weights, sum) };
    }
    add_strips(table, rows, weights, sum);
}

kernel! {
    fn add_strips<V, T: Cell>(table: &[T], rows: &[u32], weights: Option<&[f32]>, sum: &mut [f32]) {
        let mut done = 0;
        while done < sum.len() / LANES {
            let strip = [12, 11, 9, 8, 4, 2].into_iter().find(|&strip| done + strip <= sum.len() / LANES).unwrap_or(1);
            match strip {
                12 => add_strip::<V, T, 12>(table, rows, weights, sum, done),
                11 => add_strip::<V, T, 11>(table, rows, weights, sum, done),
                9 => add_strip::<V, T, 9>(table, rows, weights, sum, done),
                8 => add_strip::<V, T, 8>(table, rows, weights, sum, done),
                4 => add_strip::<V, T, 4>(table, rows, weights, sum, done),
                2 => add_strip::<V, T, 2>(table, rows, weights, sum, done),
                _ => add_strip::<V, T, 1>(table, rows, weights, sum, done),
            }
            done += strip;
        }
    }
}

#[inline(always)]
pub(super) fn dot_lanes<V: Lanes>(a: &[f32], b: &[impl Cell]) -> f32 {
    let (a_pairs, a_rest) = a.as_chunks::<16>();
    let (b_pairs, b_rest) = b[..a.len()].as_chunks::<16>();
    let mut even = V::zero();
    let mut odd = V::zero();
    for (a, b) in a_pairs.iter().zip(b_pairs) {
        even = V::at(a, 0).mul_add(Cell::lanes(b, 0), even);
        odd = V::at(a, 1).mul_add(Cell::lanes(b, 1), odd);
    }
    if a_rest.len() >= LANES {
        even = V::at(a_rest, 0).mul_add(Cell::lanes(b_rest, 0), even);
    }
    (even + odd).sum()
}

kernel! {
    pub fn dot<V, T: Cell>(a: &[f32], b: &[T]) -> f32 {
        dot_lanes::<V>(a, b)
    }
}

#[inline(always)]
fn dot_rows_lanes<V: Lanes>(table: &[impl Cell], rows: &[u32], vector: &[f32]) -> Vec<f32> {
    let mut dots = vec![0.0; rows.len()];
    let cells = |row: u32| &table[row as usize * vector.len()..][..vector.len()];
    for (next, (dot, &row)) in dots.iter_mut().zip(rows).enumerate() {
        if let Some(&coming) = rows.get(next + 2 * AHEAD) {
            prefetch(cells(coming));
        }
        *dot = dot_lanes::<V>(vector, cells(row));
    }
    dots
}

kernel! {
    /// The dot product of `vector` with each of `rows` of a table as wide as it.
    pub fn dot_rows<V, T: Cell>(table: &[T], rows: &[u32], vector: &[f32]) -> Vec<f32> {
        // The usual widths get loops of their own, which unroll.
        match vector.len() {
            32 => dot_rows_lanes::<V>(table, rows, &vector[..32]),
            88 => dot_rows_lanes::<V>(table, rows, &vector[..88]),
            _ => dot_rows_lanes::<V>(table, rows, vector),
        }
    }
}

kernel! {
    /// Rounds `values` to half precision, and keeps them finite.
    pub fn halve<V>(values: &[f32], halves: &mut [f16]) {
        let max = V::splat(f16::MAX.to_f32_const());
        for (values, halves) in values.as_chunks().0.iter().zip(halves.as_chunks_mut().0) {
            *halves = V::load(values).min(max).max(V::zero() - max).halves();
        }
    }
}

kernel! {
    /// As `dot_rows`, for every row.
    pub fn dot_all<V>(table: &[f32], vector: &[f32]) -> Vec<f32> {
        let mut dots = vec![0.0; table.len() / vector.len()];
        for (dot, row) in dots.iter_mut().zip(table.chunks_exact(vector.len())) {
            *dot = dot_lanes::<V>(vector, row);
        }
        dots
    }
}

kernel! {
    /// The sum in double precision, taken sixteen at a time.
    pub fn total<V>(values: &[f32]) -> f64 {
        let (blocks, rest) = values.as_chunks::<16>();
        let mut sums = [0.0; 16];
        for block in blocks {
            for (sum, &value) in sums.iter_mut().zip(block) {
                *sum += f64::from(value);
            }
        }
        sums.into_iter().chain(rest.iter().copied().map(f64::from)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::twins::{normals, on_each};

    #[test]
    fn halves_keep_three_digits_at_any_size() {
        let values: Vec<f32> = normals(1, 64).iter().zip(0..).map(|(x, at)| x * 10f32.powi(at % 16 - 9)).collect();
        on_each(|| {
            let mut halves = [f16::ZERO; 64];
            let mut back = [0.0; 64];
            halve(&values, &mut halves);
            add_rows(&halves, &[0], None, &mut back);
            for (value, back) in values.iter().map(|value| value.clamp(-65504.0, 65504.0)).zip(back) {
                assert!((value - back).abs() <= 5e-4 * value.abs() + 3e-8, "{value} became {back}");
            }
            assert_eq!(dot_rows(&halves, &[1], &values[..32]), dot_rows(&back, &[1], &values[..32]));
        });
    }

    #[test]
    fn kernels_agree_with_plain_loops_at_every_width() {
        on_each(|| {
            for width in (8..=400).step_by(8) {
                let table = normals(1, 9 * width);
                let vector = normals(2, width);
                let rows = [8, 0, 3, 3];
                let weights = [0.5, -2.0, 1.0, 3.0];
                let cell = |row: u32, at: usize| table[row as usize * width + at];
                let mut plain = vector.clone();
                let mut weighted = vector.clone();
                add_rows(&table, &rows, None, &mut plain);
                add_rows(&table, &rows, Some(&weights), &mut weighted);
                for at in 0..width {
                    let sum = |weights: [f32; 4]| (0..4).map(|k| weights[k] * cell(rows[k], at)).sum::<f32>();
                    assert!((plain[at] - vector[at] - sum([1.0; 4])).abs() < 1e-4);
                    assert!((weighted[at] - vector[at] - sum(weights)).abs() < 1e-4);
                }
                let expected: f32 = (0..width).map(|at| cell(8, at) * vector[at]).sum();
                let direct = dot(&vector, &table[8 * width..]);
                assert!((direct - expected).abs() < 1e-3);
                assert_eq!([dot_rows(&table, &rows, &vector)[0], dot_all(&table, &vector)[8]], [direct; 2]);
            }
        });
    }
}
