//! The catalogue as one request sees it: the model's items, and then the new items.

use std::borrow::Cow;
use std::sync::Arc;

use super::model::Model;
use super::new_items::NewItems;
use super::snapshot::Snapshot;
use crate::dataset::{Dataset, Item};
use crate::estimator::EstimatorError;
use crate::estimator::adaptive::{ColdItems, OrderingModel, View};
use crate::ranking::PreferenceSource;

pub struct Listing {
    pub snapshot: Arc<Snapshot>,
    new_items: Arc<NewItems>,
    is_public: bool,
    preference: PreferenceSource,
}

/// Which of the three runs of indices an item is in, and its position in that.
enum Place {
    InModel,
    WithText(u32),
    WithEvents(u32),
}

impl Listing {
    pub fn new(snapshot: Arc<Snapshot>) -> Self {
        let preference = snapshot.model.adaptive.default_preference();
        Self { new_items: snapshot.new_items(), snapshot, is_public: false, preference }
    }

    /// As a caller without the key sees it.
    pub fn public(snapshot: Arc<Snapshot>) -> Self {
        Self { is_public: true, ..Self::new(snapshot) }
    }

    /// By the preference that a request chose, if it chose one. It is refused if the data lacks it.
    pub fn with_preference(self, chosen: Option<PreferenceSource>) -> Result<Self, EstimatorError> {
        let Some(preference) = chosen else { return Ok(self) };
        self.snapshot.model.adaptive.orderings_by(preference)?;
        Ok(Self { preference, ..self })
    }

    /// What forecasts and analyses go by. The data may lack it.
    pub fn preference(&self) -> PreferenceSource {
        self.preference
    }

    pub fn orderings(&self) -> Result<&OrderingModel, EstimatorError> {
        self.model().adaptive.orderings_by(self.preference)
    }

    /// The users' preferences that `orderings` describes.
    pub fn rankings(&self) -> &Dataset {
        self.model().rankings(self.preference)
    }

    pub fn is_public(&self) -> bool {
        self.is_public
    }

    /// The model that this request's answers come from.
    pub fn model(&self) -> &Model {
        if self.is_public { self.snapshot.model.public() } else { &self.snapshot.model }
    }

    pub fn len(&self) -> usize {
        self.snapshot.model.data.item_count() + self.new_items.items.len() + self.new_items.live.len()
    }

    pub fn new_items(&self) -> &ColdItems {
        &self.new_items.cold_items
    }

    pub fn adaptive(&self, bandwidth: Option<f64>) -> Result<View<'_>, EstimatorError> {
        let min_users = if self.is_public { self.snapshot.model.min_users() } else { 0 };
        let view =
            self.model().adaptive.view(bandwidth)?.with_preference(self.preference).with_new_items(self.new_items());
        Ok(view.with_live_items(self.new_items.live_indices(), min_users))
    }

    fn place(&self, item: u32) -> Place {
        let Some(at) = item.checked_sub(self.snapshot.model.data.item_count() as u32) else { return Place::InModel };
        at.checked_sub(self.new_items.items.len() as u32).map_or(Place::WithText(at), Place::WithEvents)
    }

    /// That of an item which is newer than the model, if its text or an event has placed it.
    pub fn new_item_index(&self, id: &str) -> Option<u32> {
        let NewItems { ids, items, live, .. } = &*self.new_items;
        let by_events = || {
            let at = live.rank(id)?;
            let model = &self.snapshot.model;
            if self.is_public && !model.adaptive.picks().live().has_users(live.index(model, id)?, model.min_users()) {
                return None;
            }
            self.snapshot.item_by_id(id).map(|_| items.len() as u32 + at)
        };
        ids.index(id).or_else(by_events).map(|at| self.snapshot.model.data.item_count() as u32 + at)
    }

    /// `None` for an item that is unknown or deleted, or is new, has had no event and reads like no other.
    pub fn index(&self, id: &str) -> Option<u32> {
        self.snapshot.item_index(id).or_else(|| self.new_item_index(id))
    }

    pub fn id(&self, item: u32) -> &str {
        match self.place(item) {
            Place::InModel => self.snapshot.item_id(item),
            Place::WithText(at) => self.new_items.ids.id(at),
            Place::WithEvents(at) => self.new_items.live.id(at),
        }
    }

    /// As it is now, or `None` if it has been deleted.
    pub fn item(&self, item: u32) -> Option<Cow<'_, Item>> {
        match self.place(item) {
            Place::InModel => self.snapshot.item(item),
            Place::WithText(at) => Some(Cow::Borrowed(&self.new_items.items[at as usize])),
            Place::WithEvents(at) => self.snapshot.item_by_id(self.new_items.live.id(at)),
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
