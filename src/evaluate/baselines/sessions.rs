//! Baselines that read the clock: what is popular lately, and a session kNN after Ludewig et al.'s VSTAN.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::csr::Csr;
use crate::dataset::Dataset;
use crate::ranking::{Action, EventKinds};

/// The shares of the log's span over which a count may fall by e.
const DECAYS: [f64; 4] = [1.0, 0.1, 0.02, 0.003];
/// The share of the span over which a session's weight falls by e.
const SESSION_DECAY: f64 = 0.1;
/// How many of the person's latest steps are read, and how many of the latest sessions of each one's item.
const MAX_STEPS: usize = 20;
const MAX_SESSIONS: usize = 1000;
const MAX_NEIGHBOURS: usize = 500;
/// How many steps to either side of the shared item a neighbour votes for.
const MAX_DISTANCE: usize = 40;
/// The steps over which a weight falls by e: back through the person's session, and away from the shared item.
const OWN_STEPS: f64 = 2.0;
const OTHER_STEPS: f64 = 3.0;

pub struct Sessions {
    /// Each session's items in order. The session that ended last comes last.
    items: Csr<u32>,
    /// When each ended, in seconds.
    ends: Vec<f64>,
    /// The transpose of `items`.
    by_item: Csr<u32>,
    /// In seconds, without the earliest hundredth of the sessions, whose times may be mistakes.
    span: f64,
}

fn shares_session(a: &Action, b: &Action) -> bool {
    a.time.zip(b.time).is_some_and(|(a, b)| a.shares_session_with(b))
}

/// The keys by their values, the highest first.
fn ranked(scores: impl IntoIterator<Item = (u32, f64)>) -> Vec<u32> {
    let mut scores: Vec<(u32, f64)> = scores.into_iter().collect();
    scores.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    scores.into_iter().map(|entry| entry.0).collect()
}

impl Sessions {
    pub fn new(data: &Dataset, kinds: &EventKinds) -> Self {
        let mut sessions = Vec::new();
        for user in 0..data.user_count() as u32 {
            let mut actions = data.history(user, kinds, usize::MAX).actions;
            actions.retain(|action| action.weight > 0.0 && action.time.is_some());
            for session in actions.chunk_by(shares_session) {
                let end = session.last().and_then(|last| last.time);
                sessions.extend(end.map(|end| (end, session.iter().map(|action| action.item).collect::<Vec<_>>())));
            }
        }
        sessions.sort_by_key(|session| session.0);
        let mut items = Csr::default();
        let mut ends = Vec::new();
        for (end, own) in sessions {
            items.push(own);
            ends.push(end.seconds());
        }
        let span = ends.last().map_or(0.0, |last| last - ends[ends.len() / 100]).max(1.0);
        Self { by_item: items.transposed(data.item_count()), items, ends, span }
    }

    pub fn has(&self, item: u32) -> bool {
        !self.by_item.row(item as usize).is_empty()
    }

    /// What a session counts for beside a `later` one.
    fn freshness(&self, session: usize, later: usize, decay: f64) -> f64 {
        ((self.ends[session] - self.ends[later]) / (decay * self.span)).exp()
    }

    /// Every item by its decayed count in the first `count` sessions.
    fn by_decayed_count(&self, count: usize, decay: f64) -> Vec<u32> {
        let mut counts = vec![0.0; self.by_item.len()];
        for session in 0..count {
            let freshness = self.freshness(session, count - 1, decay);
            for &item in self.items.row(session) {
                counts[item as usize] += freshness;
            }
        }
        ranked((0..).zip(counts))
    }

    /// Every item by its decayed count, under the decay whose top ten best foretold the last twentieth of the sessions.
    pub fn popular_lately(&self) -> Vec<u32> {
        let earlier = self.items.len() * 19 / 20;
        let hits = |decay: &f64| {
            let top = self.by_decayed_count(earlier, *decay);
            let sessions = top.iter().take(10).flat_map(|&item| self.by_item.row(item as usize));
            Reverse(sessions.filter(|&&session| session as usize >= earlier).count())
        };
        self.by_decayed_count(self.items.len(), DECAYS.into_iter().min_by_key(hits).unwrap_or(1.0))
    }

    /// The items of the recent sessions that are most like the last one of `past`, the likeliest first.
    pub fn nearest_items(&self, past: &[Action]) -> Vec<u32> {
        let session = past.chunk_by(shares_session).next_back().unwrap_or_default();
        let own = session.iter().rev().filter(|action| action.weight > 0.0).take(MAX_STEPS);
        let own: Vec<u32> = own.map(|action| action.item).collect();
        let recency = |back: usize| (-(back as f64) / OWN_STEPS).exp();

        // Each session's likeness, and how far back the person's latest item in it is.
        let mut alike = BTreeMap::<u32, (f64, usize)>::new();
        for (back, &item) in own.iter().enumerate().filter(|(back, item)| !own[..*back].contains(item)) {
            for repeats in self.by_item.row(item as usize).chunk_by(u32::eq).rev().take(MAX_SESSIONS) {
                alike.entry(repeats[0]).or_insert((0.0, back)).0 += recency(back);
            }
        }
        for (&session, (likeness, _)) in &mut alike {
            let length = self.items.row(session as usize).len() as f64;
            *likeness *= self.freshness(session as usize, self.items.len() - 1, SESSION_DECAY) / length.sqrt();
        }

        let mut votes = BTreeMap::<u32, f64>::new();
        for session in ranked(alike.iter().map(|(&session, own)| (session, own.0))).into_iter().take(MAX_NEIGHBOURS) {
            let (likeness, back) = alike[&session];
            let items = self.items.row(session as usize);
            let shared = items.iter().rposition(|&item| item == own[back]).unwrap_or(0);
            for (step, &item) in
                items.iter().enumerate().take(shared + MAX_DISTANCE + 1).skip(shared.saturating_sub(MAX_DISTANCE))
            {
                let nearness = (-(step.abs_diff(shared) as f64) / OTHER_STEPS).exp();
                *votes.entry(item).or_default() += likeness * recency(back) * nearness;
            }
        }
        ranked(votes)
    }
}
