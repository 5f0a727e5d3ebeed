//! What a request works on: a frozen model, and the writes since its fit laid over it.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::sync::{Arc, OnceLock};

use dashmap::DashMap;

use super::Model;
use crate::dataset::Item;
use crate::ranking::Preference;
use crate::store::{Changes, Record, StoreError, parse_preference};

/// Kept as JSON, which is far smaller than a parsed preference: an import can change every user.
struct ChangedUser {
    body: String,
    size: OnceLock<usize>,
}

pub struct Snapshot {
    pub model: Model,
    /// `None` marks a deletion, in both maps.
    users: DashMap<String, Option<Arc<ChangedUser>>>,
    items: DashMap<String, Option<Item>>,
    /// Which of the model's items are in `items`, so that the others need no look-up.
    changed: Vec<AtomicBool>,
    revision: AtomicI64,
    catalogue_revision: AtomicI64,
}

pub struct Counts {
    pub users: usize,
    pub items: usize,
    pub ratings: usize,
}

impl Snapshot {
    pub(super) fn new(model: Model) -> Self {
        Self {
            users: DashMap::new(),
            items: DashMap::new(),
            changed: (0..model.data.item_count()).map(|_| AtomicBool::new(false)).collect(),
            revision: model.label.revision.into(),
            catalogue_revision: model.label.revision.into(),
            model,
        }
    }

    /// The latest write that it reflects.
    pub fn revision(&self) -> i64 {
        self.revision.load(Ordering::Acquire)
    }

    /// Changes whenever an item does, so with the model's version it keys a cache of answers.
    pub fn catalogue_revision(&self) -> i64 {
        self.catalogue_revision.load(Ordering::Acquire)
    }

    /// Writes that the model has not been fitted to.
    pub fn pending_writes(&self) -> i64 {
        self.revision() - self.model.label.revision
    }

    /// One caller at a time.
    pub(super) fn apply(&self, changes: Changes) -> Result<(), StoreError> {
        let catalogue_changed = !changes.items.is_empty();
        for Record { id, body } in changes.items {
            let index = self.model.data.catalogue().index(&id);
            self.items.insert(id, body.as_deref().map(serde_json::from_str).transpose()?);
            if let Some(index) = index {
                self.changed[index as usize].store(true, Ordering::Release);
            }
        }
        for Record { id, body } in changes.users {
            self.users.insert(id, body.map(|body| Arc::new(ChangedUser { body, size: OnceLock::new() })));
        }
        if catalogue_changed {
            self.catalogue_revision.store(changes.revision, Ordering::Release);
        }
        self.revision.store(changes.revision, Ordering::Release);
        Ok(())
    }

    pub fn preference(&self, user: &str) -> Result<Option<Preference>, StoreError> {
        let data = &self.model.data;
        match self.users.get(user).map(|entry| entry.clone()) {
            Some(changed) => changed.map(|changed| parse_preference(&changed.body)).transpose(),
            None => Ok(data.users().index(user).map(|user| data.preference(user))),
        }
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

    /// Whether an item may appear in a list.
    pub fn is_listed(&self, item: u32) -> bool {
        self.item(item).is_some_and(|item| !item.hidden)
    }

    pub fn title(&self, item: u32) -> Option<String> {
        self.item(item)?.title.clone()
    }

    /// The items that enter the model with the next refit.
    pub fn new_items(&self) -> Vec<(String, Item)> {
        let new = self.items.iter().filter(|entry| self.model.data.catalogue().index(entry.key()).is_none());
        new.filter_map(|entry| Some((entry.key().clone(), entry.value().clone()?))).collect()
    }

    /// Of the data as it is now.
    pub fn counts(&self) -> Counts {
        let data = &self.model.data;
        let kept = (0..data.item_count() as u32).filter(|&item| self.item(item).is_some()).count();
        let mut counts =
            Counts { users: data.user_count(), items: kept + self.new_items().len(), ratings: data.rating_count() };
        let changed: Vec<_> = self.users.iter().map(|entry| (data.users().index(entry.key()), entry.clone())).collect();
        for (before, now) in changed {
            if let Some(user) = before {
                counts.users -= 1;
                counts.ratings -= data.row(user).items.len();
            }
            if let Some(now) = now {
                counts.users += 1;
                counts.ratings +=
                    now.size.get_or_init(|| parse_preference(&now.body).map_or(0, |own| own.values().len()));
            }
        }
        counts
    }
}
