//! Products whose right factor is 32 columns wide: the layers of a small network, with no packing.

use super::simd::{LANES, Lanes, kernel};

pub const PANEL: usize = 32;
pub type PanelRow = [f32; PANEL];
const VECTORS: usize = PANEL / LANES;

#[inline(always)]
fn add_strip<V: Lanes, const ROWS: usize>(left: &[f32], steps: [usize; 2], right: &[PanelRow], out: &mut [PanelRow]) {
    let mut sums = [[V::zero(); VECTORS]; ROWS];
    for (inner, right) in right.iter().enumerate() {
        let left = &left[inner * steps[1]..][..=(ROWS - 1) * steps[0]];
        for (row, sums) in sums.iter_mut().enumerate() {
            let factor = V::splat(left[row * steps[0]]);
            for (at, sum) in sums.iter_mut().enumerate() {
                *sum = V::at(right, at).mul_add(factor, *sum);
            }
        }
    }
    for (sums, out) in sums.into_iter().zip(out) {
        for (at, sum) in sums.into_iter().enumerate() {
            (sum + V::at(out, at)).put(out, at);
        }
    }
}

kernel! {
    /// Adds `left × right` to `out`. The cell of `left` in row r and column c is at `r · steps[0] + c · steps[1]`.
    pub fn add_panel_product<V>(left: &[f32], steps: [usize; 2], right: &[PanelRow], out: &mut [PanelRow]) {
        // Three rows of sums fill the registers.
        for (strip, out) in out.chunks_mut(3).enumerate() {
            let left = &left[3 * strip * steps[0]..];
            match out.len() {
                3 => add_strip::<V, 3>(left, steps, right, out),
                2 => add_strip::<V, 2>(left, steps, right, out),
                _ => add_strip::<V, 1>(left, steps, right, out),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::twins::{normals, on_each};

    #[test]
    fn the_product_is_the_plain_one_in_either_layout() {
        let (left, right) = (normals(1, 8 * 5), normals(2, 5 * PANEL));
        on_each(|| {
            for steps in [[5, 1], [1, 8]] {
                let mut out = [[1.0; PANEL]; 8];
                add_panel_product(&left, steps, right.as_chunks().0, &mut out);
                for (row, column) in (0..8).flat_map(|row| (0..PANEL).map(move |column| (row, column))) {
                    let sum: f32 =
                        (0..5).map(|at| left[row * steps[0] + at * steps[1]] * right[at * PANEL + column]).sum();
                    assert!((out[row][column] - 1.0 - sum).abs() < 1e-4);
                }
            }
        });
    }
}
