//! Chooses the users that a fit has room for: the most recently active.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use xxhash_rust::xxh3::xxh3_64;

use super::connection::Row;
use super::error::{Result, StoreError};
use super::pool::Session;
use super::state::Totals;
use crate::progress::Progress;

// An estimate of a fit's peak memory. checks/replica.py prints the real peak beside the budget.
const BASE_BYTES: u64 = 32 << 20;
const ITEM_BYTES: u64 = 12_000;
/// The most taken items are regressed on each other in dense matrices.
const DENSE_ITEMS: u64 = 2000;
const DENSE_PAIR_BYTES: u64 = 30;
const USER_BYTES: u64 = 500;
/// For a rating, an event or an item of a comparison.
const ENTRY_BYTES: u64 = 100;

const PAGE_USERS: usize = 2000;

/// The memory that a fit may take.
#[derive(Clone, Copy)]
pub struct Budget {
    pub bytes: u64,
}

/// Ordered by how much they deserve a place.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// Of their latest event, PUT or PATCH.
    active_at: Option<i64>,
    revision: i64,
    /// Among users of one import with no times, this makes the choice a fair sample.
    hash: u64,
    id: String,
    bytes: u64,
}

impl Candidate {
    fn of(row: &Row) -> Result<Self> {
        let id = row.text(0)?.to_owned();
        let active_at = row.get::<Option<i64>>(2)?.max(row.get::<Option<i64>>(3)?);
        let bytes = USER_BYTES + ENTRY_BYTES * row.get::<i64>(4)? as u64;
        Ok(Self { active_at, revision: row.get(1)?, hash: xxh3_64(id.as_bytes()), id, bytes })
    }
}

impl Budget {
    /// The bytes that a fit is taken to need.
    pub(super) fn needed(items: u64, users: u64, entries: u64) -> u64 {
        let catalogue = ITEM_BYTES * items + DENSE_PAIR_BYTES * items.min(DENSE_ITEMS).pow(2);
        BASE_BYTES + catalogue + USER_BYTES * users + ENTRY_BYTES * entries
    }

    /// Their ids in order, or `None` if there is room for everybody. It holds no more ids than it returns.
    pub(super) async fn choose(
        self,
        session: &mut Session,
        size: DataSize,
        progress: &dyn Progress,
    ) -> Result<Option<Vec<String>>> {
        let DataSize { totals, items, events_per_user } = size;
        let fixed = Self::needed(items as u64, 0, 0);
        let entries = (totals.ratings + totals.events + 2 * totals.comparisons).max(0) as u64;
        let room = self.bytes.saturating_sub(fixed);
        if Self::needed(items as u64, totals.users.max(0) as u64, entries) <= self.bytes {
            return Ok(None);
        }
        // A body has about one comma for each of its entries.
        let sql = format!(
            "SELECT id, revision, written_at, (SELECT max(sort_time) FROM events WHERE user_id = users.id), \
             length(body) - length(replace(body, ',', '')) + (SELECT count(*) FROM \
             (SELECT 1 FROM events WHERE user_id = users.id LIMIT {events_per_user}) AS own) \
             FROM users WHERE id > ? AND body IS NOT NULL ORDER BY id LIMIT {PAGE_USERS}"
        );
        let mut kept = BinaryHeap::new();
        let mut used = 0;
        let mut seen = 0;
        let mut after = String::new();
        let mut best_left_out = None;
        loop {
            progress.report("choosing the most recently active users", seen, totals.users as u64)?;
            let page = session.fetch(&sql, &[after.as_str().into()], Candidate::of).await?;
            let Some(last) = page.last() else { break };
            (after, seen) = (last.id.clone(), seen + page.len() as u64);
            for candidate in page {
                if best_left_out.as_ref().is_none_or(|best| candidate > *best) {
                    used += candidate.bytes;
                    kept.push(Reverse(candidate));
                }
                while used > room
                    && let Some(Reverse(least)) = kept.pop()
                {
                    used -= least.bytes;
                    best_left_out = Some(least);
                }
            }
        }
        if best_left_out.is_some() && kept.is_empty() {
            return Err(StoreError::OverBudget(fixed.div_ceil(1 << 20)));
        }
        let mut ids: Vec<String> = kept.into_iter().map(|candidate| candidate.0.id).collect();
        ids.sort_unstable();
        Ok(best_left_out.map(|_| ids))
    }
}

/// What there is to load.
pub struct DataSize {
    pub totals: Totals,
    pub items: usize,
    pub events_per_user: usize,
}
