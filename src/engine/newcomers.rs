//! Items that are newer than the model, placed by their text until the next refit.

use crate::dataset::Item;
use crate::estimator::adaptive::{Mix, Picks, StandIns};
use crate::ranking::IdTable;

/// More than this arrive only by an import, which a refit follows at once.
const MAX_NEWCOMERS: usize = 10_000;

/// Their indices follow the model's own, in the order of their ids.
#[derive(Default)]
pub struct Newcomers {
    pub(super) ids: IdTable,
    pub(super) items: Vec<Item>,
    pub stand_ins: StandIns,
}

pub(super) fn has_text(item: &Item) -> bool {
    item.title.is_some() || item.description.is_some() || !item.tags.is_empty()
}

impl Newcomers {
    /// Keeps those of `items` that read like some known item. What `self` has found for an unchanged one is reused.
    pub(super) fn renewed(&self, picks: &Picks, mut items: Vec<(String, Item)>) -> Self {
        items.retain(|(_, item)| has_text(item));
        items.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        items.truncate(MAX_NEWCOMERS);
        let earlier = |(id, item): &(String, Item)| {
            let at = self.ids.index(id).filter(|&at| self.items[at as usize] == *item)?;
            self.stand_ins.mix(picks.counts().len() as u32 + at).cloned()
        };
        let known: Vec<Option<Mix>> = items.iter().map(earlier).collect();
        let changed = items.iter().zip(&known).filter(|(_, mix)| mix.is_none()).map(|(entry, _)| &entry.1);
        let mut fresh = picks.mixes(changed).into_iter();
        let (mut next, mut mixes) = (Self::default(), Vec::new());
        for ((id, item), mix) in items.into_iter().zip(known) {
            if let Some(mix) = mix.or_else(|| fresh.next()).filter(|mix| !mix.is_empty()) {
                next.ids.intern(&id);
                next.items.push(item);
                mixes.push(mix);
            }
        }
        Self { stand_ins: picks.newcomers(mixes), ..next }
    }
}
