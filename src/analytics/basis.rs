//! Orthonormal bases of tall tables.

use crate::numeric::dense::{Table, eigen};

/// Single precision cannot resolve a direction with less than this share of the strongest one's variance.
const RESOLUTION: f64 = 1e-4;

/// Orthonormal columns with the span of the table's, the strongest first. Those beyond its rank are zero.
pub fn orthonormal(table: &Table) -> Table {
    let (variances, mut directions) = eigen(table.gram());
    let least = (variances[0] * RESOLUTION).max(1e-20);
    for (mut direction, &variance) in directions.column_iter_mut().zip(&variances) {
        direction *= if variance > least { variance.sqrt().recip() } else { 0.0 };
    }
    table.times(&directions)
}
