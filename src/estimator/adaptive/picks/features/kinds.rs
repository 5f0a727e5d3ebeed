//! The features of data with several kinds of event.

use super::Features;
use super::columns::about_log2;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::pipeline::Mode;
use crate::estimator::adaptive::picks::profile::{Step, Timeline};
use crate::estimator::adaptive::picks::tables::Tables;

/// The kinds are named by how common they are.
const NAMES: [&str; PARAMETERS.kinds.feature_kinds] = ["kind_0", "kind_1", "kind_2", "kind_3", "kind_4", "kind_5"];

/// The kinds of a person's events on one item, with a bit for each.
#[derive(Clone, Copy, Default)]
struct OwnKinds {
    ever: u8,
    last: u8,
}

impl Features {
    pub fn add_kinds(&mut self, tables: &Tables, timeline: &Timeline, items: &[u32], mode: Mode) {
        let kinds = tables.kinds.with_features();
        if kinds.is_empty() {
            return;
        }
        let bit = |step: &Step| kinds.iter().position(|&kind| kind == step.kind).map_or(0, |position| 1u8 << position);
        let mut own = vec![OwnKinds::default(); items.len()];
        if mode.repeats {
            let mut positions: Vec<(u32, usize)> = items.iter().copied().zip(0..).collect();
            positions.sort_unstable();
            for step in &timeline.steps {
                if let Ok(at) = positions.binary_search_by_key(&step.item, |entry| entry.0) {
                    let own = &mut own[positions[at].1];
                    *own = OwnKinds { ever: own.ever | bit(step), last: bit(step) };
                }
            }
        }
        let last_step = timeline.steps.last().map_or(0, bit);
        for (position, name) in NAMES.into_iter().enumerate().take(kinds.len()) {
            let has = |bits: u8| f32::from(bits >> position & 1);
            let lift = |item: u32| tables.kinds.lift(position, item, tables.popularity.users(item));
            self.add_of(name, "log_lift", items.iter().map(|&item| about_log2(lift(item))));
            if mode.ordered {
                self.add_of(name, "was_last_step", std::iter::repeat_n(has(last_step), items.len()));
            }
            if mode.repeats {
                self.add_of(name, "own_ever", own.iter().map(|own| has(own.ever)));
                self.add_of(name, "own_last", own.iter().map(|own| has(own.last)));
            }
        }
    }
}
