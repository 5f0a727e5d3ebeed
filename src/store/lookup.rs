//! Reads one user, or a page of ids, when asked.

use std::sync::Arc;

use super::body::parse_body;
use super::connection::Row;
use super::error::Result;
use super::events::{EVENT_COLUMNS, StoredEvent};
use super::open::Store;
use super::pool::Pool;
use crate::ranking::Profile;

/// A user as one server has them.
pub struct Lookup {
    /// Of that server's data.
    pub revision: i64,
    pub profile: Option<Profile>,
}

/// In one statement, which sees one moment and takes one round trip.
async fn look_up(pool: &Arc<Pool>, id: &str, most_events: usize) -> Result<Lookup> {
    let sql = format!(
        "SELECT * FROM (SELECT {EVENT_COLUMNS}, event_id, arrival, CAST(NULL AS TEXT) AS body FROM events \
         WHERE user_id = ? ORDER BY sort_time DESC, arrival DESC LIMIT ?) AS latest UNION ALL \
         SELECT NULL, 0, 0, NULL, 0, NULL, revision, (SELECT body FROM users WHERE id = ?) FROM state"
    );
    let mut found = Lookup { revision: 0, profile: None };
    let mut events = Vec::new();
    let mut read = |row: &Row| {
        if row.optional_text(0)?.is_some() {
            events.push((row.get::<i64>(6)?, StoredEvent::of(row, row.optional_text(5)?)?));
        } else {
            found = Lookup { revision: row.get(6)?, profile: row.optional_text(7)?.map(parse_body).transpose()? };
        }
        Ok(())
    };
    let most = i64::try_from(most_events).unwrap_or(i64::MAX);
    pool.session().await?.for_each(&sql, &[id.into(), most.into(), id.into()], &mut read).await?;
    if let Some(profile) = &mut found.profile {
        events.sort_by_key(|(arrival, event)| (event.sort_time, *arrival));
        profile.history = events.into_iter().map(|(_, event)| event.interaction).collect();
    }
    Ok(found)
}

impl Store {
    /// With so many of their latest events.
    pub async fn user(&self, id: &str, most_events: usize) -> Result<Option<Profile>> {
        Ok(look_up(&self.readers, id, most_events).await?.profile)
    }

    /// As `user`, from the read replica if there is one.
    pub async fn user_on_standby(&self, id: &str, most_events: usize) -> Option<Result<Lookup>> {
        Some(look_up(self.standby.as_ref()?, id, most_events).await)
    }

    /// The ids above `after`, in byte order.
    pub async fn user_ids(&self, after: &str, offset: usize, limit: usize) -> Result<Vec<String>> {
        let sql = "SELECT id FROM users WHERE id > ? AND body IS NOT NULL ORDER BY id LIMIT ? OFFSET ?";
        let [limit, offset] = [limit, offset].map(|count| i64::try_from(count).unwrap_or(i64::MAX).min(1 << 60).into());
        let mut session = self.readers.session().await?;
        session.fetch(sql, &[after.into(), limit, offset], |row| Ok(row.text(0)?.to_owned())).await
    }
}
