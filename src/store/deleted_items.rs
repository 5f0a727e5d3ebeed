//! Remembers which items were deleted, so that an event which is still on its way cannot put one back on the lists.

use std::collections::HashSet;

use xxhash_rust::xxh3::xxh3_64;

use super::driver::Value;
use super::error::Result;
use super::records::{self, Table};
use super::transaction::Transaction;
use crate::dataset::Item;

/// It is part of the stored format. The id itself leaves the database.
fn hash(id: &str) -> i64 {
    xxh3_64(id.as_bytes()) as i64
}

pub fn remember(transaction: &mut Transaction, id: &str) -> Result<()> {
    let sql = "INSERT INTO deleted_items VALUES (?1) ON CONFLICT DO NOTHING";
    transaction.session.execute(sql, &[hash(id).into()]).map(drop)
}

/// Adds the items that the catalogue lacks, of which those that were deleted are hidden. `ids` may repeat.
pub fn create_missing_for_events(transaction: &mut Transaction, mut ids: Vec<&str>) -> Result<()> {
    ids.sort_unstable();
    ids.dedup();
    let is_given = transaction.session.either("= ?1", "= ANY (?1)");
    let sql = format!("SELECT hash FROM deleted_items WHERE hash {is_given}");
    let rows: Vec<[Value; 1]> = ids.iter().map(|id| [hash(id).into()]).collect();
    let mut hashes = HashSet::new();
    transaction.session.with_rows(&sql, &[], &rows, &mut |row| {
        hashes.insert(row.integer(0)?);
        Ok(())
    })?;
    let (deleted, others): (Vec<&str>, Vec<&str>) = ids.into_iter().partition(|id| hashes.contains(&hash(id)));
    let hidden = serde_json::to_string(&Item { hidden: true, ..Item::default() })?;
    records::create_missing(transaction, Table::Items, deleted, &hidden)?;
    records::create_missing_items(transaction, others)
}
