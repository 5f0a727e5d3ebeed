//! Rows of different lengths in one flat array: the compressed sparse row layout.

use std::io;
use std::ops::Range;

use bytemuck::Pod;

use crate::binary::{Decoder, Encoder};

/// Where each row ends in a flat array. Several columns of one length can share it.
#[derive(Clone, Debug, Default)]
pub struct RowEnds(Vec<usize>);

impl RowEnds {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Adds a row that ends here.
    pub fn push(&mut self, end: usize) {
        self.0.push(end);
    }

    /// A row beyond the last is empty.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        let Some(&end) = self.0.get(row) else { return 0..0 };
        let start = if row == 0 { 0 } else { self.0[row - 1] };
        start..end
    }

    pub fn as_slice(&self) -> &[usize] {
        &self.0
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.0)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        source.array().map(Self)
    }
}

impl From<Vec<usize>> for RowEnds {
    fn from(ends: Vec<usize>) -> Self {
        Self(ends)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Csr<T> {
    /// Row after row.
    pub values: Vec<T>,
    pub ends: RowEnds,
}

impl<T> Csr<T> {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// A row's part of `values`, and of any column that runs beside them.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.ends.span(row)
    }

    /// A row beyond the last is empty.
    #[inline]
    pub fn row(&self, row: usize) -> &[T] {
        &self.values[self.span(row)]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.len()).map(|row| self.row(row))
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = T>) {
        self.values.extend(row);
        self.ends.push(self.values.len());
    }

    /// Adds the rows of `other` after its own.
    pub fn append(&mut self, other: Self) {
        for end in other.ends.0 {
            self.ends.push(self.values.len() + end);
        }
        self.values.extend(other.values);
    }
}

impl<T: Pod> Csr<T> {
    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.ends.encode(out)?;
        out.array(&self.values)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { ends: RowEnds::decode(source)?, values: source.array()? })
    }
}

impl Csr<u32> {
    /// Gathers `entries`, each a row below `rows` and a value, keeping their order within a row. It reads them twice.
    pub fn from_entries(rows: usize, entries: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut next = vec![0; rows];
        entries.clone().for_each(|(row, _)| next[row as usize] += 1);
        let mut total = 0;
        for start in &mut next {
            total += std::mem::replace(start, total);
        }
        let mut values = vec![0; total];
        entries.for_each(|(row, value)| {
            values[next[row as usize]] = value;
            next[row as usize] += 1;
        });
        Self { values, ends: RowEnds(next) }
    }

    /// For each value below `width`, the rows that hold it.
    pub fn transposed(&self, width: usize) -> Self {
        let entries = (0..self.len()).flat_map(|row| self.row(row).iter().map(move |&value| (value, row as u32)));
        Self::from_entries(width, entries)
    }

    /// The same rows with each value's entry of `numbers` in its place, and each ascending.
    pub fn renumbered(&self, numbers: &[u32]) -> Self {
        let mut values: Vec<u32> = self.values.iter().map(|&value| numbers[value as usize]).collect();
        for row in 0..self.len() {
            values[self.span(row)].sort_unstable();
        }
        Self { values, ends: self.ends.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_survive_appending_and_two_transpositions() {
        let mut rows = Csr::default();
        rows.push([0, 2]);
        let mut more = Csr::default();
        more.push([]);
        more.push([1, 2]);
        rows.append(more);
        assert_eq!(rows.transposed(4).iter().collect::<Vec<_>>(), [&[0][..], &[2], &[0, 2], &[]]);
        assert_eq!(rows.transposed(4).transposed(3).iter().collect::<Vec<_>>(), [&[0, 2][..], &[], &[1, 2]]);
        assert!(rows.row(3).is_empty());
    }
}
