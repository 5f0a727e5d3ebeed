//! Finds stored users: in memory where they are held, and otherwise in the database.

use super::live::Engine;
use super::snapshot::{InMemory, Snapshot, StoredUser};
use crate::ranking::Profile;
use crate::store::{Store, StoreError};

impl Engine {
    /// A stored user as the model reads them. It waits for nothing unless they have to be looked up.
    pub async fn user(&self, snapshot: &Snapshot, id: &str) -> Result<Option<StoredUser>, StoreError> {
        match snapshot.user(id)? {
            InMemory::Found(user) => Ok(Some(user)),
            InMemory::Absent => Ok(None),
            // Boxed, so that every request's future does not grow by the size of this one.
            InMemory::Unknown => Ok(Box::pin(self.look_up(id)).await?.map(StoredUser::Profile)),
        }
    }

    async fn look_up(&self, id: &str) -> Result<Option<Profile>, StoreError> {
        let Some(database) = self.database.get() else { return Ok(None) };
        let max_events = self.settings.events.per_user;
        let _place = database.lookup_places.try_acquire().map_err(|_| StoreError::Busy)?;
        let is_standby_down = self.monitor.status().is_standby_down;
        if !is_standby_down
            && let Some(needed) = database.freshness.needed_for(id)
            && let Some(found) = database.store.user_on_standby(id, max_events, needed).await
        {
            match found {
                Ok(found) if found.is_fresh => {
                    self.monitor.status().standby_lookups += 1;
                    return Ok(found.profile);
                }
                Ok(_) => {}
                Err(error) => self.monitor.note_standby(Some(&error)),
            }
        }
        // Waiting for a lost database would use up the places of requests that need none.
        if let Some(cause) = self.monitor.status().database_error.clone() {
            return Err(cause);
        }
        self.monitor.status().primary_lookups += 1;
        database.store.user(id, max_events).await.inspect_err(|_| self.monitor.status().database_errors += 1)
    }

    async fn read_whole_user(&self, store: &Store, id: &str) -> Result<Option<Profile>, StoreError> {
        let place = self.database.get().map(|database| database.lookup_places.try_acquire());
        let _place = place.transpose().map_err(|_| StoreError::Busy)?;
        store.user(id, usize::MAX).await
    }

    /// Everything that is stored of a user. Memory lacks the ids of events and the far end of a very long history, so
    /// it answers for a user with events only while the database cannot.
    pub async fn whole_user(&self, snapshot: &Snapshot, id: &str) -> Result<Option<Profile>, StoreError> {
        let data = &snapshot.model.data;
        let Some(store) = self.store() else { return Ok(data.users().index(id).map(|user| data.profile(user))) };
        let lost = self.monitor.status().database_error.clone();
        let error = match lost {
            Some(error) => error,
            None => match self.read_whole_user(store, id).await {
                Ok(profile) => return Ok(profile),
                Err(error) => error,
            },
        };
        let profile = match snapshot.user(id)? {
            InMemory::Found(StoredUser::Fitted(user)) => data.profile(user),
            InMemory::Found(StoredUser::Profile(profile)) => profile,
            InMemory::Absent => return Ok(None),
            InMemory::Unknown => return Err(error),
        };
        if profile.history.len() < self.settings.events.per_user { Ok(Some(profile)) } else { Err(error) }
    }
}
