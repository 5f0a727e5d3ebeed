//! The catalogue as one request sees it: the model's items, and then the new items.

use std::borrow::Cow;
use std::sync::Arc;

use super::model::Model;
use super::new_items::NewItems;
use super::snapshot::Snapshot;
use crate::dataset::Item;
use crate::estimator::EstimatorError;
use crate::estimator::adaptive::{ColdItems, View};

pub struct Listing {
    pub snapshot: Arc<Snapshot>,
    new_items: Arc<NewItems>,
    is_public: bool,
}

impl Listing {
    pub fn new(snapshot: Arc<Snapshot>) -> Self {
        Self { new_items: snapshot.new_items(), snapshot, is_public: false }
    }

    /// As a caller without the key sees it.
    pub fn public(snapshot: Arc<Snapshot>) -> Self {
        Self { is_public: true, ..Self::new(snapshot) }
    }

    pub fn is_public(&self) -> bool {
        self.is_public
    }

    /// The model that this request's answers come from.
    pub fn model(&self) -> &Model {
        if self.is_public { self.snapshot.model.public() } else { &self.snapshot.model }
    }

    pub fn len(&self) -> usize {
        self.snapshot.model.data.item_count() + self.new_items.items.len()
    }

    pub fn new_items(&self) -> &ColdItems {
        &self.new_items.cold_items
    }

    pub fn adaptive(&self, bandwidth: Option<f64>) -> Result<View<'_>, EstimatorError> {
        Ok(self.model().adaptive.view(bandwidth)?.with_new_items(self.new_items()))
    }

    /// An item's position among the new items, if it is one.
    fn position(&self, item: u32) -> Option<u32> {
        item.checked_sub(self.snapshot.model.data.item_count() as u32)
    }

    pub fn new_item_index(&self, id: &str) -> Option<u32> {
        self.new_items.ids.index(id).map(|at| self.snapshot.model.data.item_count() as u32 + at)
    }

    /// `None` for an item that is unknown or deleted, or is new and reads like no other.
    pub fn index(&self, id: &str) -> Option<u32> {
        self.snapshot.item_index(id).or_else(|| self.new_item_index(id))
    }

    pub fn id(&self, item: u32) -> &str {
        self.position(item).map_or_else(|| self.snapshot.item_id(item), |at| self.new_items.ids.id(at))
    }

    /// As it is now, or `None` if it has been deleted.
    pub fn item(&self, item: u32) -> Option<Cow<'_, Item>> {
        match self.position(item) {
            Some(at) => Some(Cow::Borrowed(&self.new_items.items[at as usize])),
            None => self.snapshot.item(item),
        }
    }

    pub fn is_listed(&self, item: u32) -> bool {
        self.item(item).is_some_and(|item| !item.hidden)
    }

    pub fn title(&self, item: u32) -> Option<String> {
        self.item(item)?.title.clone()
    }

    /// How many users had rated or interacted with it at the last fit.
    pub fn users_of(&self, item: u32) -> u32 {
        self.model().adaptive.picks().counts().get(item as usize).copied().unwrap_or(0)
    }
}
