//! Chooses the users that a fit has room for: the most recently active.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use xxhash_rust::xxh3::xxh3_64;

use super::driver::Row;
use super::error::{Result, StoreError};
use super::footprint::{Footprint, Timing};
use super::records::{Table, visible_body};
use super::state::Totals;
use super::transaction::Transaction;
use crate::progress::Progress;
use crate::ranking::Time;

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
    footprint: Footprint,
}

impl Candidate {
    fn of(row: &Row) -> Result<Self> {
        let id = row.text(0)?.to_owned();
        let active_at = row.optional_integer(2)?.max(row.optional_integer(3)?);
        let timing = if row.optional_integer(3)?.is_some_and(|latest| Time(latest).is_on_clock()) {
            Timing::Clock
        } else if row.integer(6)? == 0 {
            Timing::InOrder
        } else {
            Timing::Unordered
        };
        let footprint = Footprint::of_user(row.integer(4)? as u64, row.integer(5)? as u64, timing);
        Ok(Self { active_at, revision: row.integer(1)?, hash: xxh3_64(id.as_bytes()), id, footprint })
    }
}

impl Budget {
    /// Their ids in order, or `None` if there is room for everybody. It holds no more ids than it returns.
    pub(super) fn choose(
        self,
        transaction: &mut Transaction,
        size: DataSize,
        progress: &dyn Progress,
    ) -> Result<Option<Vec<String>>> {
        let DataSize { totals, items, events_per_user } = size;
        if Footprint::max_bytes(items, totals) <= self.bytes {
            return Ok(None);
        }
        let body = visible_body(&transaction.head, Table::Users);
        let [first_hidden, last_hidden] = transaction.head.hidden_arrivals();
        let mut own = String::from("FROM events WHERE user_id = users.id");
        if transaction.head.import.is_some() {
            own += &format!(" AND arrival + 0 NOT BETWEEN {first_hidden} AND {last_hidden}");
        }
        // A body has about one comma for each of its entries.
        let sql = format!(
            "SELECT id, revision, written_at, (SELECT max(sort_time) {own}), \
             length({body}) - length(replace({body}, ',', '')), \
             (SELECT count(*) FROM (SELECT 1 {own} LIMIT {events_per_user}) AS own), \
             length({body}) - length(replace({body}, '\"ordered\":false', '')) \
             FROM users WHERE id > ?1 AND {body} IS NOT NULL ORDER BY id LIMIT {PAGE_USERS}"
        );
        let mut kept = BinaryHeap::new();
        let mut used = Footprint::of_catalogue(items);
        let mut seen = 0;
        let mut after = String::new();
        let mut best_left_out = None;
        loop {
            progress.report("choosing the most recently active users", seen, totals.users as u64)?;
            let page = transaction.session.fetch(&sql, &[after.as_str().into()], Candidate::of)?;
            let Some(last) = page.last() else { break };
            (after, seen) = (last.id.clone(), seen + page.len() as u64);
            for candidate in page {
                if best_left_out.as_ref().is_none_or(|best| candidate > *best) {
                    used += candidate.footprint;
                    kept.push(Reverse(candidate));
                }
                while used.bytes() > self.bytes
                    && let Some(Reverse(least)) = kept.pop()
                {
                    used -= least.footprint;
                    best_left_out = Some(least);
                }
            }
        }
        if let Some(first) = &best_left_out
            && kept.is_empty()
        {
            used += first.footprint;
        }
        if used.bytes() > self.bytes {
            return Err(StoreError::OverBudget(used.bytes().div_ceil(1 << 20)));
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
