//! How far people go with each item: how many of its users have had an event of each kind on it.

use std::collections::BTreeMap;
use std::io;

use super::corpus::Corpus;
use crate::binary::{Decoder, Encoder};
use crate::csr::Csr;
use crate::dataset::Dataset;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::select::largest;
use crate::ranking::{EventKinds, Kind};

/// The commonest kinds of interaction in the data, the commonest first. Events of no kind are not among them.
#[derive(Clone, Default)]
pub struct CommonKinds {
    pub kinds: Vec<Kind>,
    /// Whether events differ in kind. Otherwise there is nothing to learn of kinds.
    pub are_several: bool,
    /// The weights of those kinds, distinct and ascending, without the lowest.
    pub depths: Vec<f32>,
}

impl CommonKinds {
    pub fn of(data: &Dataset, event_kinds: &EventKinds) -> Self {
        if data.kind_names().next().is_none() {
            return Self::default();
        }
        let mut by_name: hashbrown::HashMap<Option<&str>, usize> = hashbrown::HashMap::new();
        for user in 0..data.user_count() as u32 {
            for event in data.events(user) {
                *by_name.entry(event.kind).or_default() += 1;
            }
        }
        let mut by_kind: BTreeMap<Kind, (usize, f32)> = BTreeMap::new();
        for (name, events) in by_name {
            let action = event_kinds.action(name);
            if action.weight > 0.0 {
                let tally = by_kind.entry(action.kind).or_default();
                *tally = (tally.0 + events, tally.1.max(action.weight));
            }
        }
        let are_several = by_kind.len() > 1;
        let mut tallies: Vec<(Kind, (usize, f32))> = by_kind.into_iter().collect();
        tallies.sort_by_key(|(_, (events, _))| std::cmp::Reverse(*events));
        let mut depths: Vec<f32> =
            tallies.iter().take(PARAMETERS.kinds.feature_kinds).map(|(_, tally)| tally.1).collect();
        depths.sort_unstable_by(f32::total_cmp);
        depths.dedup();
        let kinds = tallies.iter().map(|tally| tally.0).filter(|&kind| kind != Kind::NONE);
        Self {
            kinds: kinds.take(PARAMETERS.kinds.max_kinds).collect(),
            are_several,
            depths: depths.into_iter().skip(1).collect(),
        }
    }

    pub fn position(&self, kind: Kind) -> Option<usize> {
        self.kinds.iter().position(|&other| other == kind)
    }
}

pub struct KindCounts {
    kinds: Vec<Kind>,
    /// For each item, the position of a kind and its users. There are no rows unless the kinds are several.
    users: Csr<[u32; 2]>,
    /// For each kind, the share of all pairs of a user and an item that have it.
    usual_rates: Vec<f32>,
    /// For each kind, the items with the most users of it.
    leaders: Csr<u32>,
}

impl KindCounts {
    pub fn new(corpus: &Corpus, common: &CommonKinds) -> Self {
        let mut users = Csr::default();
        if common.are_several {
            let by_item = Csr::from_entries(corpus.item_count(), corpus.kinds_reached.iter().copied());
            for positions in by_item.iter() {
                let mut positions = positions.to_vec();
                positions.sort_unstable();
                users.push(positions.chunk_by(|a, b| a == b).map(|same| [same[0], same.len() as u32]));
            }
        }
        Self::from_users(common.kinds.clone(), users, &corpus.counts)
    }

    fn from_users(kinds: Vec<Kind>, users: Csr<[u32; 2]>, counts: &[u32]) -> Self {
        let mut by_kind: Vec<(Vec<u32>, Vec<f32>)> = vec![Default::default(); kinds.len()];
        for (item, row) in (0..).zip(users.iter()) {
            for &[position, count] in row {
                by_kind[position as usize].0.push(item);
                by_kind[position as usize].1.push(count as f32);
            }
        }
        let pairs = counts.iter().map(|&count| f64::from(count)).sum::<f64>().max(1.0);
        let mut usual_rates = Vec::new();
        let mut leaders = Csr::default();
        for (items, counts) in by_kind {
            usual_rates
                .push(((counts.iter().map(|&count| f64::from(count)).sum::<f64>() + 0.5) / pairs).min(1.0) as f32);
            leaders.push(largest(&counts, PARAMETERS.popularity.bestsellers).into_iter().map(|at| items[at as usize]));
        }
        Self { kinds, users, usual_rates, leaders }
    }

    pub fn are_several(&self) -> bool {
        self.users.len() > 0
    }

    pub fn position(&self, kind: Kind) -> Option<usize> {
        self.kinds.iter().position(|&other| other == kind)
    }

    /// The kinds that a ranker has features of.
    pub fn with_features(&self) -> &[Kind] {
        if self.are_several() { &self.kinds[..self.kinds.len().min(PARAMETERS.kinds.feature_kinds)] } else { &[] }
    }

    /// The share of the item's `users` who have the kind at this position, over that share for all items.
    pub fn lift(&self, position: usize, item: u32, users: u32) -> f32 {
        let own = self.users.row(item as usize).iter().find(|entry| entry[0] as usize == position);
        let prior = PARAMETERS.kinds.prior_users;
        (own.map_or(0.0, |entry| entry[1] as f32) / self.usual_rates[position] + prior) / (users as f32 + prior)
    }

    pub fn leaders(&self, position: usize) -> &[u32] {
        self.leaders.row(position)
    }

    /// `counts` are the users of the items that are left.
    pub fn without(&self, is_removed: &[bool], counts: &[u32]) -> Self {
        let mut users = Csr::default();
        for (row, &is_removed) in self.users.iter().zip(is_removed) {
            users.push(if is_removed { &[] } else { row }.iter().copied());
        }
        Self::from_users(self.kinds.clone(), users, counts)
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.kinds)?;
        self.users.encode(out)
    }

    pub fn decode(source: &mut Decoder, counts: &[u32]) -> io::Result<Self> {
        Ok(Self::from_users(source.array()?, Csr::decode(source)?, counts))
    }
}
