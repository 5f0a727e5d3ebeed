//! Deletes old events.

use super::error::Result;
use super::events::{BEFORE_ALL, delete_page};
use super::open::Store;
use super::state::Change;
use crate::ranking::Time;

const IS_OLD: &str = "sort_time > ? AND sort_time < ?";

impl Store {
    /// Returns how many there were. Each page is a transaction of its own, so that writes go on in between.
    pub async fn expire_events(&self, before: Time) -> Result<i64> {
        let range = [BEFORE_ALL.into(), before.0.into()];
        let mut expired = 0;
        let any = format!("SELECT arrival FROM events WHERE {IS_OLD} ORDER BY sort_time LIMIT 1");
        let mut has_more = self.readers.session().await?.integer(&any, &range).await?.is_some();
        while has_more {
            let mut change = Change::begin(&self.writers).await?;
            let events = change.head.totals.events;
            has_more = delete_page(&mut change, &format!("{IS_OLD} ORDER BY sort_time"), &range).await?;
            expired += events - change.head.totals.events;
            change.advance(1);
            change.commit().await?;
        }
        Ok(expired)
    }
}
