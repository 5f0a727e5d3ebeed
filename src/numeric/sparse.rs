//! Sparse rows whose entries hold four one-byte values, so that one pass over a row adds to four sums.

use std::io;

use rayon::prelude::*;

use super::simd::prefetch;
use crate::binary::{Decoder, Encoder};
use crate::csr::Csr;

pub type Quad = [f32; 4];

#[derive(Default)]
pub struct SparseRows {
    columns: Csr<u32>,
    values: Vec<[i8; 4]>,
    /// For each row, what one step of each of its four values is worth.
    scales: Vec<Quad>,
}

#[derive(Clone, Copy, Default)]
pub struct SparseRow<'a> {
    pub columns: &'a [u32],
    values: &'a [[i8; 4]],
    scale: Quad,
}

impl SparseRows {
    /// Builds the rows in parallel. `row` may use its `scratch` freely, and appends to its `entries`.
    pub fn from_rows<S>(
        count: usize,
        scratch: impl Fn() -> S + Sync,
        row: impl Fn(&mut S, u32, &mut Vec<(u32, Quad)>) + Sync,
    ) -> Self {
        let per_task = count.div_ceil(16 * rayon::current_num_threads()).max(1);
        let task = |first: usize| {
            let mut part = Self::default();
            let mut scratch = scratch();
            let mut entries = Vec::new();
            for at in first..count.min(first + per_task) {
                entries.clear();
                row(&mut scratch, at as u32, &mut entries);
                part.push(&entries);
            }
            part
        };
        let parts: Vec<Self> = (0..count).into_par_iter().step_by(per_task).map(task).collect();
        let mut whole = Self::default();
        let entries = parts.iter().map(|part| part.values.len()).sum();
        whole.columns.values.reserve_exact(entries);
        whole.values.reserve_exact(entries);
        for part in parts {
            whole.columns.append(part.columns);
            whole.values.extend(part.values);
            whole.scales.extend(part.scales);
        }
        whole
    }

    fn push(&mut self, entries: &[(u32, Quad)]) {
        let largest = |lane: usize| entries.iter().map(|entry| entry.1[lane].abs()).fold(1e-30, f32::max);
        let scale: Quad = std::array::from_fn(|lane| largest(lane) / 127.0);
        self.columns.push(entries.iter().map(|entry| entry.0));
        for (_, values) in entries {
            self.values
                .push(std::array::from_fn(|lane| (values[lane] / scale[lane] + 0.5f32.copysign(values[lane])) as i8));
        }
        self.scales.push(scale);
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// A row that the table does not have is empty.
    #[inline]
    pub fn row(&self, row: u32) -> SparseRow<'_> {
        let Some(&scale) = self.scales.get(row as usize) else { return SparseRow::default() };
        let span = self.columns.span(row as usize);
        SparseRow { columns: &self.columns.values[span.clone()], values: &self.values[span], scale }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.columns.encode(out)?;
        out.array(&self.values)?;
        out.array(&self.scales)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { columns: Csr::decode(source)?, values: source.array()?, scales: source.array()? })
    }
}

impl<'a> SparseRow<'a> {
    pub fn entries(self) -> impl Iterator<Item = (u32, Quad)> + 'a {
        self.columns.iter().copied().zip(self.values.iter().map(move |&values| self.widen(values)))
    }

    fn widen(self, values: [i8; 4]) -> Quad {
        std::array::from_fn(|lane| f32::from(values[lane]) * self.scale[lane])
    }

    /// The largest magnitude of each value. None is quite 0.
    pub fn peak(self) -> Quad {
        self.scale.map(|step| (127.0 * step).max(1e-30))
    }

    /// Zeros for a column that the row does not have.
    pub fn get(self, column: u32) -> Quad {
        let at = self.columns.iter().position(|&other| other == column);
        at.map_or([0.0; 4], |at| self.widen(self.values[at]))
    }

    /// Adds each entry times `weights` to the sums at its slot. There is a slot for each entry, such as its column.
    /// Meanwhile it asks for the `coming` row a little at a time, which does not stall as asking for all of it does.
    #[inline]
    pub fn scatter(self, slots: &[u32], weights: Quad, sums: &mut [Quad], coming: SparseRow) {
        let weights = std::array::from_fn(|lane| weights[lane] * self.scale[lane]);
        #[cfg(target_arch = "x86_64")]
        if super::simd::has_avx2() {
            // SAFETY: the processor has the features, as just checked.
            return unsafe { scatter_avx2(slots, self.values, weights, sums, coming) };
        }
        prefetch(coming.columns);
        prefetch(coming.values);
        for (&slot, values) in slots.iter().zip(self.values) {
            let sum = &mut sums[slot as usize];
            (0..4).for_each(|lane| sum[lane] += f32::from(values[lane]) * weights[lane]);
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn scatter_avx2(slots: &[u32], values: &[[i8; 4]], weights: Quad, sums: &mut [Quad], coming: SparseRow) {
    use std::arch::x86_64::*;

    /// Entries to a cache line.
    const LINE: usize = 16;
    let weights: __m128 = bytemuck::cast(weights);
    let mut add = |slot: u32, values: [i8; 4]| {
        let values = _mm_cvtepi32_ps(_mm_cvtepi8_epi32(_mm_cvtsi32_si128(bytemuck::cast(values))));
        let sum = &mut sums[slot as usize];
        *sum = bytemuck::cast(_mm_fmadd_ps(values, weights, bytemuck::cast(*sum)));
    };
    let (slots, last_slots) = slots.as_chunks::<LINE>();
    let (values, last_values) = values.as_chunks::<LINE>();
    for (line, (slots, values)) in slots.iter().zip(values).enumerate() {
        _mm_prefetch::<_MM_HINT_T0>(coming.columns.as_ptr().wrapping_add(LINE * line).cast());
        _mm_prefetch::<_MM_HINT_T0>(coming.values.as_ptr().wrapping_add(LINE * line).cast());
        for (&slot, &values) in slots.iter().zip(values) {
            add(slot, values);
        }
    }
    prefetch(&coming.columns[coming.columns.len().saturating_sub(1)..]);
    prefetch(&coming.values[coming.values.len().saturating_sub(1)..]);
    for (&slot, &values) in last_slots.iter().zip(last_values) {
        add(slot, values);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::twins::{normals, on_each};

    /// Row r has `r * step` entries. Each is rounded to a byte, so the `tolerance` has to grow with them.
    fn check_scattering(step: u32, tolerance: f32) {
        let entry = |row: u32, at: u32| (at * 3 % 7, normals(u64::from(row * 9 + at), 4).try_into().unwrap());
        let row = |_: &mut (), row: u32, entries: &mut Vec<_>| entries.extend((0..step * row).map(|at| entry(row, at)));
        let rows = SparseRows::from_rows(5, || (), row);
        on_each(|| {
            let mut sums = [[0.0; 4]; 7];
            let mut expected = [[0.0; 4]; 7];
            let weights = [1.0, -2.0, 0.5, 0.0];
            for row in 0..6 {
                rows.row(row).scatter(rows.row(row).columns, weights, &mut sums, rows.row(row + 1));
                for (column, values) in (0..row % 5 * step).map(|at| -> (u32, Quad) { entry(row, at) }) {
                    (0..4).for_each(|lane| expected[column as usize][lane] += values[lane] * weights[lane]);
                }
            }
            assert!(sums.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| (a - b).abs() < tolerance));
        });
    }

    #[test]
    fn scattering_rows_adds_their_entries() {
        check_scattering(1, 0.06);
    }

    #[test]
    fn so_does_scattering_rows_of_several_cache_lines() {
        check_scattering(9, 0.2);
    }
}
