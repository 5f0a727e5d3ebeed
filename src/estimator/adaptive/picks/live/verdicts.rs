//! What refusals and undoing events do to the live layer.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::layer::{LiveEvent, LiveLayer};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::ranking::{Action, EventKinds, Kind};

/// The latest refusals since the fit, so that a further look at a refused item does not count for it.
#[derive(Default)]
pub(super) struct Refusals {
    /// By user and item. A refusal that no longer stands has no kind.
    kinds: HashMap<(u64, u32), Option<Kind>>,
    /// The same keys, the earliest first.
    order: VecDeque<(u64, u32)>,
}

impl Refusals {
    fn add(&mut self, key: (u64, u32), kind: Kind) {
        if self.kinds.insert(key, Some(kind)).is_none() {
            self.order.push_back(key);
        }
        if self.order.len() > PARAMETERS.live.max_refusals
            && let Some(earliest) = self.order.pop_front()
        {
            self.kinds.remove(&earliest);
        }
    }

    pub fn retain(&mut self, is_kept: impl Fn(u64, u32) -> bool) {
        self.kinds.retain(|&(user, item), _| is_kept(user, item));
        self.order.retain(|&(user, item)| is_kept(user, item));
    }
}

impl LiveLayer {
    /// Follows an event of any kind, which has the effect of `action`.
    pub fn follow(&mut self, event: LiveEvent, action: &Action, kinds: &EventKinds) {
        let key = (event.user, event.item);
        if let Some(refusal) = self.refusals.kinds.get_mut(&key) {
            refusal.take_if(|&mut kind| action.is_verdict() || kinds.undoes(action.kind, kind));
            if refusal.is_some() {
                return;
            }
        }
        if action.weight < 0.0 {
            self.refusals.add(key, action.kind);
            if let Some(positions) = self.find(event) {
                self.withdraw(positions);
            }
        } else if action.weight > 0.0 {
            self.add(event);
        } else if action.is_undoing
            && let Some(positions @ (_, in_log)) = self.find(event)
            && self.log[in_log].time <= event.time
        {
            match self.log[in_log].kinds.map(|kind| kinds.undoes(action.kind, kind)) {
                [true, true] => self.withdraw(positions),
                [false, true] => self.set_last_kind(positions, self.log[in_log].kinds[0]),
                [_, false] => {}
            }
        }
    }
}
