use serde::{Deserialize, Serialize};

use crate::ranking::IdTable;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Item {
    pub title: Option<String>,
    pub tags: Vec<String>,
    /// A hidden item still informs the model, but appears in no list.
    pub hidden: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Some of its events were deleted for their age, so it is not new however few users it has.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_expired_events: bool,
}

/// Every item, ranked or not. Indices follow the byte order of the ids, so ties that break by index break by id.
#[derive(Clone, Debug, Default)]
pub struct Catalogue {
    pub(super) ids: IdTable,
    pub(super) items: Vec<Item>,
}

impl Catalogue {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn id(&self, item: u32) -> &str {
        self.ids.id(item)
    }

    pub fn indices(&self, ids: &[&str]) -> Vec<Option<u32>> {
        self.ids.indices(ids)
    }

    pub fn index(&self, id: &str) -> Option<u32> {
        self.ids.index(id)
    }

    pub fn item(&self, item: u32) -> &Item {
        &self.items[item as usize]
    }

    /// The same ids, for a dataset that only the estimators read.
    pub(super) fn without_text(&self) -> Self {
        Self { ids: self.ids.clone(), items: vec![Item::default(); self.len()] }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Item)> {
        self.ids.iter().zip(&self.items)
    }
}
