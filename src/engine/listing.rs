//! The catalogue as one request sees it: the model's items, and then the newcomers.

use std::borrow::Cow;
use std::sync::Arc;

use super::newcomers::Newcomers;
use super::snapshot::Snapshot;
use crate::dataset::Item;
use crate::estimator::EstimatorError;
use crate::estimator::adaptive::{StandIns, View};

pub struct Listing {
    pub snapshot: Arc<Snapshot>,
    newcomers: Arc<Newcomers>,
}

impl Listing {
    pub fn new(snapshot: Arc<Snapshot>) -> Self {
        Self { newcomers: snapshot.newcomers(), snapshot }
    }

    pub fn len(&self) -> usize {
        self.snapshot.model.data.item_count() + self.newcomers.items.len()
    }

    pub fn newcomers(&self) -> &StandIns {
        &self.newcomers.stand_ins
    }

    pub fn adaptive(&self, bandwidth: Option<f64>) -> Result<View<'_>, EstimatorError> {
        Ok(self.snapshot.model.adaptive.view(bandwidth)?.with_newcomers(self.newcomers()))
    }

    /// An item's position among the newcomers, if it is one.
    fn position(&self, item: u32) -> Option<u32> {
        item.checked_sub(self.snapshot.model.data.item_count() as u32)
    }

    pub fn newcomer_index(&self, id: &str) -> Option<u32> {
        self.newcomers.ids.index(id).map(|at| self.snapshot.model.data.item_count() as u32 + at)
    }

    /// `None` for an item that is unknown or deleted, or is new and reads like no other.
    pub fn index(&self, id: &str) -> Option<u32> {
        self.snapshot.item_index(id).or_else(|| self.newcomer_index(id))
    }

    pub fn id(&self, item: u32) -> &str {
        self.position(item).map_or_else(|| self.snapshot.item_id(item), |at| self.newcomers.ids.id(at))
    }

    /// As it is now, or `None` if it has been deleted.
    pub fn item(&self, item: u32) -> Option<Cow<'_, Item>> {
        match self.position(item) {
            Some(at) => Some(Cow::Borrowed(&self.newcomers.items[at as usize])),
            None => self.snapshot.item(item),
        }
    }

    pub fn is_listed(&self, item: u32) -> bool {
        self.item(item).is_some_and(|item| !item.hidden)
    }

    pub fn title(&self, item: u32) -> Option<String> {
        self.item(item)?.title.clone()
    }

    /// How many users had rated or taken it at the last fit.
    pub fn users_of(&self, item: u32) -> u32 {
        self.snapshot.model.adaptive.picks().counts().get(item as usize).copied().unwrap_or(0)
    }
}
