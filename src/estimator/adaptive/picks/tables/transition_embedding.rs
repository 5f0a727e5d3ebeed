//! The leading singular vectors of the transition table, for data that is too sparse for the sequence model.
//!
//! Where each pair is seen once or never, they still say what kind of item follows what kind. The matrix has
//! √(after + before / 2), divided by the roots of its row's and its column's sums plus 5. An item as a seed is its row
//! of U √σ at unit length, and as a candidate its row of V √σ.

use std::convert::Infallible;
use std::io;

use half::f16;

use super::corpus::Corpus;
use super::{AFTER, BEFORE, transitions};
use crate::binary::{Decoder, Encoder};
use crate::csr::Csr;
use crate::dataset::reset;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::profile::Seed;
use crate::numeric::dense::Table;
use crate::numeric::gather::{add_rows, dot_rows};
use crate::numeric::sparse::SparseRows;
use crate::numeric::subspace::SubspaceIteration;

#[derive(Clone)]
pub struct TransitionEmbedding {
    /// Each item's row of the two tables. The last row is zeros, for items that have no place.
    rows: Vec<u32>,
    as_seeds: Table<f16>,
    as_candidates: Table<f16>,
}

/// A square sparse matrix.
struct Matrix {
    columns: Csr<u32>,
    values: Vec<f32>,
}

impl Matrix {
    /// Each entry is a row, a column and a value.
    fn new(size: usize, entries: impl Iterator<Item = (u32, u32, f32)> + Clone) -> Self {
        let columns = Csr::from_entries(size, entries.clone().map(|(row, column, _)| (row, column)));
        let bits = Csr::from_entries(size, entries.map(|(row, _, value)| (row, value.to_bits())));
        Self { columns, values: bits.values.into_iter().map(f32::from_bits).collect() }
    }

    fn times(&self, table: &Table) -> Table {
        Table::from_rows(self.columns.len(), table.width, |row, sum| {
            add_rows(&table.values, self.columns.row(row), Some(&self.values[self.columns.span(row)]), sum);
        })
    }
}

/// The entries of the matrix among `items`, whose positions are in `rows`.
fn entries(corpus: &Corpus, table: &SparseRows, items: &[u32], rows: &[u32]) -> Vec<(u32, u32, f32)> {
    let [by_row, by_column] = transitions::dampings(corpus);
    let mut entries = Vec::new();
    let mut row_sums = vec![5.0; items.len()];
    let mut column_sums = vec![5.0; items.len()];
    for (row, &item) in (0..).zip(items) {
        for (other, sums) in table.row(item).entries() {
            let column = rows[other as usize];
            if (column as usize) < items.len() {
                let damping = by_row[item as usize] * by_column[other as usize];
                let value = ((sums[AFTER] + 0.5 * sums[BEFORE]) / damping).sqrt();
                entries.push((row, column, value));
                row_sums[row as usize] += value;
                column_sums[column as usize] += value;
            }
        }
    }
    for (row, column, value) in &mut entries {
        *value /= f32::sqrt(row_sums[*row as usize] * column_sums[*column as usize]);
    }
    entries
}

/// Multiplies each axis by its factor, brings each row to unit length, and adds the row of zeros.
fn directions(mut table: Table, factors: &[f32]) -> Table<f16> {
    for row in table.values.chunks_mut(factors.len()) {
        row.iter_mut().zip(factors).for_each(|(cell, factor)| *cell *= factor);
        let length = row.iter().map(|cell| cell * cell).sum::<f32>().sqrt();
        row.iter_mut().for_each(|cell| *cell /= length.max(1e-9));
    }
    table.values.extend(vec![0.0; factors.len()]);
    table.halved()
}

impl TransitionEmbedding {
    pub fn new(corpus: &Corpus, table: &SparseRows, dims: usize, seed: u64) -> Self {
        let items = corpus.most_popular(PARAMETERS.embedding.max_items);
        let mut rows = vec![items.len() as u32; corpus.item_count()];
        (0..).zip(&items).for_each(|(row, &item)| rows[item as usize] = row);
        let entries = entries(corpus, table, &items, &rows);
        let matrix = Matrix::new(items.len(), entries.iter().copied());
        let transposed = Matrix::new(items.len(), entries.iter().map(|&(row, column, value)| (column, row, value)));
        let iteration =
            SubspaceIteration { size: items.len(), dims, rounds: PARAMETERS.embedding.rounds, key: [seed, 15] };
        let Ok(found) = iteration.run::<Infallible>(&mut |basis| Ok(transposed.times(&matrix.times(basis))));
        // The eigenvalues are σ², and the matrix times V is U σ.
        let roots: Vec<f32> = found.values.iter().map(|square| square.powf(0.25) as f32).collect();
        let inverse_roots: Vec<f32> = roots.iter().map(|root| root.max(1e-6).recip()).collect();
        let as_seeds = directions(matrix.times(&found.vectors), &inverse_roots);
        Self { rows, as_seeds, as_candidates: directions(found.vectors, &roots) }
    }

    fn row(&self, item: u32) -> u32 {
        self.rows.get(item as usize).copied().unwrap_or(self.as_seeds.rows() as u32 - 1)
    }

    /// How well each of `items` follows the `seeds`, from −1 to 1.
    pub fn scores(&self, seeds: &[Seed], items: &[u32]) -> Vec<f32> {
        let (rows, weights): (Vec<u32>, Vec<f32>) = seeds.iter().map(|seed| (self.row(seed.item), seed.weight)).unzip();
        let mut sum = vec![0.0; self.as_seeds.width];
        add_rows(&self.as_seeds.values, &rows, Some(&weights), &mut sum);
        dot_rows(&self.as_candidates.values, &items.iter().map(|&item| self.row(item)).collect::<Vec<_>>(), &sum)
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        Self { rows: reset(&self.rows, is_removed, self.row(u32::MAX)), ..self.clone() }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.rows)?;
        out.value(self.as_seeds.width)?;
        out.array(&self.as_seeds.values)?;
        out.array(&self.as_candidates.values)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        let rows = source.array()?;
        let width = source.value()?;
        let as_seeds = Table { width, values: source.array()? };
        Ok(Self { rows, as_seeds, as_candidates: Table { width, values: source.array()? } })
    }
}
