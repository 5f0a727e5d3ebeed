//! What a request works on: a frozen model, and the writes since its fit laid over it.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};

use arc_swap::ArcSwap;
use dashmap::{DashMap, DashSet};

use super::model::Model;
use super::new_items::NewItems;
use super::overlay::{Body, ChangedUser, Overlay};
use crate::dataset::{Item, Logged};
use crate::ranking::{EventKinds, Profile, Time, keep_latest};
use crate::settings::Settings;
use crate::store::{
    Changes, Cursor, Position, Record, StoreError, StoredEvent, Table, Totals, parse_body, with_sort_times,
};

/// Past this the overlay is dropped, and users are looked up in the database until the next model.
const MAX_OVERLAY_BYTES: usize = 64 << 20;

/// A stored user as of their latest write.
pub enum StoredUser {
    /// Unchanged since the fit: this is their index in `model.data`, and none of their items has been deleted.
    Fitted(u32),
    /// With their latest events, as `events.per_user` bounds them.
    Profile(Profile),
}

/// What memory alone says about a user.
pub enum InMemory {
    Found(StoredUser),
    Absent,
    /// Only the database can tell.
    Unknown,
}

/// How far the database has been followed.
#[derive(Clone, Copy)]
struct Followed {
    position: Position,
    totals: Totals,
    /// When the first write that the model lacks was seen.
    stale_since: Option<Time>,
    /// Whether some changes since the fit could not be followed.
    has_gap: bool,
    /// The events that the live layer has skipped, as too many came at once.
    skipped_events: i64,
}

pub struct Snapshot {
    pub model: Model,
    /// `None` where users are looked up in the database.
    overlay: RwLock<Option<Overlay>>,
    /// `None` marks a deletion.
    items: DashMap<String, Option<Item>>,
    /// Which of the model's items are in `items`, so that the others need no look-up.
    changed: Vec<AtomicBool>,
    /// The model's items that have been deleted, even if they have been made again since.
    cleared_items: DashSet<u32>,
    has_cleared_items: AtomicBool,
    new_items: ArcSwap<NewItems>,
    followed: Mutex<Followed>,
    catalogue_revision: AtomicI64,
    events_per_user: usize,
    event_kinds: EventKinds,
}

impl Snapshot {
    pub(super) fn new(model: Model, settings: &Settings) -> Self {
        let holds_users = model.has_all_users() && settings.refit.enabled;
        let position = model.label.position;
        let totals = model.label.size;
        Self {
            overlay: RwLock::new(holds_users.then(Overlay::default)),
            items: DashMap::new(),
            changed: (0..model.data.item_count()).map(|_| AtomicBool::new(false)).collect(),
            cleared_items: DashSet::new(),
            has_cleared_items: AtomicBool::new(false),
            new_items: ArcSwap::default(),
            followed: Mutex::new(Followed { position, totals, stale_since: None, has_gap: false, skipped_events: 0 }),
            catalogue_revision: position.revision.into(),
            events_per_user: settings.events.per_user,
            event_kinds: settings.model.event_kinds.clone(),
            model,
        }
    }

    fn followed(&self) -> MutexGuard<'_, Followed> {
        self.followed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn overlay(&self) -> RwLockReadGuard<'_, Option<Overlay>> {
        self.overlay.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether every stored user can be answered for without the database.
    pub fn holds_users(&self) -> bool {
        self.overlay().is_some()
    }

    pub(super) fn new_items(&self) -> Arc<NewItems> {
        self.new_items.load_full()
    }

    /// Up to `max_count` of the users who have changed since the fit.
    pub(super) fn changed_users(&self, max_count: usize) -> Vec<String> {
        self.overlay().iter().flat_map(|overlay| overlay.users.keys()).take(max_count).cloned().collect()
    }

    pub(super) fn cursor(&self) -> Cursor {
        Cursor { with_users: self.holds_users(), position: self.followed().position }
    }

    pub(super) fn has_gap(&self) -> bool {
        self.followed().has_gap
    }

    /// Changes whenever an item does, so with the model's version it keys a cache of answers.
    pub fn catalogue_revision(&self) -> i64 {
        self.catalogue_revision.load(Ordering::Acquire)
    }

    /// Writes that a fit would read, and the model has not been fitted to. A rewind counts as one.
    pub fn pending_writes(&self) -> i64 {
        let followed = *self.followed();
        (followed.position.model_revision - self.model.label.position.model_revision).max(followed.has_gap.into())
    }

    /// About how many events since the fit the live layer has not been given.
    pub fn skipped_events(&self) -> i64 {
        self.followed().skipped_events
    }

    /// How long those writes have waited.
    pub fn stale_seconds(&self) -> f64 {
        self.followed().stale_since.map_or(0.0, |since| (Time::now().seconds() - since.seconds()).max(0.0))
    }

    /// The changes since `cursor`, from one caller at a time. If this fails, nothing is changed.
    pub(super) fn apply(&self, changes: Changes) -> Result<(), StoreError> {
        let Changes { head, gap, items, users, feed } = changes;
        let parse = |record: &Record| record.body.as_deref().map(serde_json::from_str).transpose();
        let descriptions: Vec<Option<Item>> = items.iter().map(parse).collect::<Result<_, _>>()?;
        let cleared: HashSet<&str> = items.iter().filter(|item| item.cleared).map(|item| item.id.as_str()).collect();
        let catalogue = self.model.data.catalogue();
        let live_items = self.new_items().live.follow(&self.model, &self.event_kinds, &feed, cleared.iter().copied());
        let dropped = {
            let mut overlay = self.overlay.write().unwrap_or_else(PoisonError::into_inner);
            for item in cleared.iter().filter_map(|id| catalogue.index(id)) {
                self.cleared_items.insert(item);
                self.has_cleared_items.store(true, Ordering::Release);
            }
            let is_followed = users.is_some();
            if let (Some(overlay), Some(users)) = (overlay.as_mut(), users) {
                overlay.apply(users, feed.events, &cleared, self.events_per_user, &self.event_kinds);
            }
            overlay.take_if(|overlay| !is_followed || overlay.bytes > MAX_OVERLAY_BYTES)
        };
        if dropped.is_some() {
            tracing::info!("stored users are read from the database until the next model");
        }
        if gap.is_some() {
            let present: HashSet<&str> = items.iter().map(|item| item.id.as_str()).collect();
            let new: Vec<String> = self.items.iter().map(|entry| entry.key().clone()).collect();
            let known = catalogue.iter().map(|(id, _)| id).chain(new.iter().map(String::as_str));
            known.filter(|id| !present.contains(id)).for_each(|id| self.set_item(id, None));
        }
        items.iter().zip(descriptions).for_each(|(record, item)| self.set_item(&record.id, item));
        let added = items.iter().map(|record| &record.id).filter(|id| catalogue.index(id).is_none());
        let added: Vec<_> = added.map(|id| (id.clone(), self.item_by_id(id).map(Cow::into_owned))).collect();
        if gap.is_some() || !added.is_empty() || live_items.is_some() {
            let present = self.new_items();
            let live_items = live_items.unwrap_or_else(|| present.live.clone());
            // After a gap the changes are the whole catalogue.
            let earlier = if gap.is_some() { Arc::default() } else { present }.with_live(live_items);
            let next = earlier.with_changes(self.model.adaptive.picks(), added, || self.added_items());
            self.new_items.store(Arc::new(next));
        }

        let mut followed = self.followed();
        if gap.is_some() || head.position.model_revision != self.model.label.position.model_revision {
            followed.stale_since.get_or_insert_with(Time::now);
        }
        (followed.position, followed.totals) = (head.position, head.totals);
        followed.has_gap |= gap.is_some();
        followed.skipped_events += feed.skipped;
        Ok(())
    }

    /// `None` deletes it.
    fn set_item(&self, id: &str, item: Option<Item>) {
        if self.item_by_id(id).as_deref() == item.as_ref() {
            return;
        }
        self.items.insert(id.to_owned(), item);
        if let Some(index) = self.model.data.catalogue().index(id) {
            self.changed[index as usize].store(true, Ordering::Release);
        }
        self.catalogue_revision.fetch_add(1, Ordering::Release);
    }

    pub fn user(&self, id: &str) -> Result<InMemory, StoreError> {
        let Some(changed) = self.overlay().as_ref().map(|overlay| overlay.users.get(id).cloned()) else {
            return Ok(InMemory::Unknown);
        };
        let data = &self.model.data;
        let fitted = data.users().index(id);
        let is_whole = |user| {
            let items = data.event_items(user);
            items.len() <= self.events_per_user && !items.iter().any(|&item| self.is_cleared(item))
        };
        let ChangedUser { body, cleared, events } = match (changed, fitted) {
            (None, None) => return Ok(InMemory::Absent),
            (None, Some(user)) if is_whole(user) => return Ok(InMemory::Found(StoredUser::Fitted(user))),
            (changed, _) => changed.unwrap_or_default(),
        };
        let mut profile = match body {
            Body::Deleted => return Ok(InMemory::Absent),
            Body::Written(body) => parse_body(&body)?,
            Body::AsFitted => fitted.map(|user| data.profile_without_history(user)).unwrap_or_default(),
        };
        let mut history = match fitted {
            Some(user) if !cleared => self.fitted_events(user),
            _ => Vec::new(),
        };
        history.extend(events);
        history.sort_by_key(|event| event.sort_time);
        let is_impression = |event: &StoredEvent| self.event_kinds.is_impression(event.interaction.kind.as_deref());
        keep_latest(&mut history, self.events_per_user, is_impression);
        profile.history = history.into_iter().map(|event| event.interaction).collect();
        Ok(InMemory::Found(StoredUser::Profile(profile)))
    }

    /// Whether memory shows that a user or an item exists.
    pub(super) fn is_known(&self, table: Table, id: &str) -> bool {
        match table {
            Table::Items => self.item_index(id).is_some() || self.items.get(id).is_some_and(|item| item.is_some()),
            Table::Users => self.overlay().as_ref().is_some_and(|overlay| match overlay.users.get(id) {
                Some(user) => !matches!(user.body, Body::Deleted),
                None => self.model.data.users().index(id).is_some(),
            }),
        }
    }

    fn is_cleared(&self, item: u32) -> bool {
        self.has_cleared_items.load(Ordering::Acquire) && self.cleared_items.contains(&item)
    }

    fn fitted_events(&self, user: u32) -> Vec<StoredEvent> {
        let data = &self.model.data;
        let mut latest: Vec<Logged> = Vec::new();
        data.visit_latest(user, &self.event_kinds, self.events_per_user, |event, _| latest.push(event));
        with_sort_times(latest.into_iter().rev(), |event| event.time)
            .filter(|(_, event)| !self.is_cleared(event.item))
            .map(|(sort_time, event)| StoredEvent { sort_time, interaction: data.interaction(event) })
            .collect()
    }

    pub fn item_id(&self, item: u32) -> &str {
        self.model.data.catalogue().id(item)
    }

    /// One of the model's items as it is now, or `None` if it has been deleted.
    pub fn item(&self, item: u32) -> Option<Cow<'_, Item>> {
        if self.changed[item as usize].load(Ordering::Acquire) {
            self.items.get(self.item_id(item))?.clone().map(Cow::Owned)
        } else {
            Some(Cow::Borrowed(self.model.data.catalogue().item(item)))
        }
    }

    /// Any item of the catalogue, even one that the model has yet to meet.
    pub fn item_by_id(&self, id: &str) -> Option<Cow<'_, Item>> {
        match self.model.data.catalogue().index(id) {
            Some(item) => self.item(item),
            None => self.items.get(id)?.clone().map(Cow::Owned),
        }
    }

    /// The model's index for an item that it knows and that has not been deleted.
    pub fn item_index(&self, id: &str) -> Option<u32> {
        self.model.data.catalogue().index(id).filter(|&item| self.exists(item))
    }

    /// Whether one of the model's items has not been deleted.
    pub fn exists(&self, item: u32) -> bool {
        !self.changed[item as usize].load(Ordering::Acquire) || self.item(item).is_some()
    }

    /// The items that enter the model with the next refit.
    pub fn added_items(&self) -> Vec<(String, Item)> {
        let new = self.items.iter().filter(|entry| self.model.data.catalogue().index(entry.key()).is_none());
        new.filter_map(|entry| Some((entry.key().clone(), entry.value().clone()?))).collect()
    }

    /// Of the data as it is now.
    pub fn item_count(&self) -> usize {
        let kept = (0..self.model.data.item_count() as u32).filter(|&item| self.exists(item)).count();
        kept + self.added_items().len()
    }

    /// Of the data as it is now.
    pub fn totals(&self) -> Totals {
        self.followed().totals
    }
}
