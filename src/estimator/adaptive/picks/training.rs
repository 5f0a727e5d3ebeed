//! Learns the blends on held-out cases of the data itself, so that there is nothing to tune.

use half::f16;
use half::vec::HalfFloatVecExt;
use rayon::prelude::*;

use super::blend::{Beyond, Blend, Blends};
use super::corpus::Corpus;
use super::features::{Knowledge, Mode, Shortlist};
use super::holdout::{self, Case, Fold, Users};
use super::network::{Example, Network};
use super::sequence::SequenceModel;
use super::tables::{Shape, Tables};
use super::views::Views;
use crate::numeric::Random;
use crate::numeric::sparse::SparseRows;
use crate::progress::{Cancelled, Progress};
use crate::ranking::Time;

/// Users who are held out for each kind of blend.
const MAX_UNORDERED_USERS: usize = 7000;
/// With a clock, only this share of the users, the most recently active, are like those who will ask next.
const ACTIVE_SHARE: f32 = 0.5;
const MAX_ORDERED_USERS: usize = 12_000;
/// With this many items found on shortlists, the network and the rough total count alike.
const HALF_TRUST_HITS: f32 = 60.0;
const MIN_HITS: usize = 20;
/// Below this share of repeats among the next items, there are no habits to learn.
const MIN_REPEATS: f32 = 0.02;

pub struct Trainer<'a> {
    pub users: Users<'a>,
    pub item_count: usize,
    pub shape: Shape,
    pub text: &'a SparseRows,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

/// What the folds have shown for one mode.
#[derive(Default)]
struct Lessons {
    examples: Vec<Example>,
    /// For each next item beyond the shortlist, its share of them by each of the ways in `Beyond`.
    misses: Vec<[f32; 3]>,
}

impl Lessons {
    fn add(&mut self, knowledge: Knowledge, cases: &[Case], mode: Mode) {
        let lesson = |case: &Case| {
            let views = Views { later_visits: case.later_visits, ..Views::new(&case.past) };
            let barred = if mode.repeats { &views.refused } else { &views.own };
            let next: Vec<u32> = case.next.iter().copied().filter(|item| barred.binary_search(item).is_err()).collect();
            if next.is_empty() || mode.ordered && views.recent.is_empty() {
                return None;
            }
            let list = Shortlist::new(knowledge, &case.past, &views, mode, barred);
            let beyond = Beyond::new(&list, &knowledge.tables.popularity, barred);
            let hits: Vec<u16> =
                (0..).zip(&list.items).filter(|(_, item)| next.binary_search(item).is_ok()).map(|hit| hit.0).collect();
            let missed = next.iter().filter(|item| !list.items.contains(item)).take(4);
            let misses: Vec<[f32; 3]> =
                missed.map(|&item| beyond.shares(&list.signals, &knowledge.tables.popularity, item)).collect();
            let features = Vec::<f16>::from_f32_slice(&list.features);
            let example = Example { features, items: list.items.len(), misses: next.len() - hits.len(), hits };
            (example.items > 0).then_some((example, misses))
        };
        for (example, misses) in cases.par_iter().filter_map(lesson).collect::<Vec<_>>() {
            self.examples.push(example);
            self.misses.extend(misses);
        }
    }

    fn blend(mut self, seed: u64) -> Blend {
        let hits: usize = self.examples.iter().map(|example| example.hits.len().min(2)).sum();
        // The weights of a mixture with known parts, by expectation maximisation from a weak prior.
        let mut spread = [1.0 / 3.0; 3];
        for _ in 0..20 {
            let mut counts = [3.0, 3.0, 1.0];
            for shares in &self.misses {
                let total: f32 = (0..3).map(|way| spread[way] * shares[way]).sum();
                (0..3).for_each(|way| counts[way] += spread[way] * shares[way] / total.max(1e-30));
            }
            spread = counts.map(|count| count / counts.iter().sum::<f32>());
        }
        let network = (hits >= MIN_HITS).then(|| Network::train(&mut self.examples, seed));
        Blend { network, trust: hits as f32 / (hits as f32 + HALF_TRUST_HITS), spread }
    }
}

impl Trainer<'_> {
    fn corpus(&self, fold: &Fold, ordered: bool) -> Corpus {
        Corpus::new(self.users.count, self.item_count, ordered, |user| match fold.kept[user as usize] {
            0 => Default::default(),
            u32::MAX => (self.users.timeline)(user),
            kept => (self.users.timeline)(user).prefix(kept as usize),
        })
    }

    /// For people whose order is not known.
    pub fn unordered(&self) -> Result<Blends, Cancelled> {
        let mut users: Vec<u32> = (0..self.users.count as u32).collect();
        Random::keyed(&[self.seed, 10]).shuffle(&mut users);
        // Few users need several folds to give enough cases.
        let (size, count) = ((users.len() / 4).clamp(1, MAX_UNORDERED_USERS), if users.len() > 3000 { 1 } else { 3 });
        let mut lessons = Default::default();
        for chosen in users.chunks(size).take(count) {
            self.progress.report("learning to blend sets", 0, 0)?;
            let fold = holdout::hide_at_random(&self.users, chosen, self.seed);
            let tables = Tables::new(&self.corpus(&fold, false), self.shape, self.seed);
            study(&mut lessons, Knowledge { tables: &tables, text: self.text, sequence: None }, &fold.cases, false);
        }
        Ok(self.blends(lessons))
    }

    /// For people whose order is known. `last_times` has the time of the last event of each user who has any.
    pub fn ordered(&self, last_times: &[Option<Option<Time>>]) -> Result<(Blends, Option<SequenceModel>), Cancelled> {
        self.progress.report("learning to blend sequences", 0, 2)?;
        let mut users: Vec<u32> = (0..).zip(last_times).filter(|user| user.1.is_some()).map(|user| user.0).collect();
        Random::keyed(&[self.seed, 12]).shuffle(&mut users);
        users.sort_by_key(|&user| std::cmp::Reverse(last_times[user as usize]));
        if users.get(users.len() / 2).is_some_and(|&user| last_times[user as usize].flatten().is_some()) {
            users.truncate((users.len() as f32 * ACTIVE_SHARE).ceil() as usize);
        }
        users.truncate(MAX_ORDERED_USERS);
        let fold = holdout::hide_latest(&self.users, &users, self.seed);
        let corpus = self.corpus(&fold, true);
        // The blend must judge the sequence model on steps that it has not seen, so that is the one that is kept.
        let (tables, sequence) =
            (Tables::new(&corpus, self.shape, self.seed), SequenceModel::train(&corpus, self.seed, self.progress));
        drop(corpus);
        let (sequence, mut lessons) = (sequence?, Default::default());
        study(
            &mut lessons,
            Knowledge { tables: &tables, text: self.text, sequence: sequence.as_ref() },
            &fold.cases,
            true,
        );
        self.progress.report("learning to blend sequences", 1, 2)?;
        Ok((self.blends(lessons), sequence))
    }

    fn blends(&self, [fresh, repeats]: [Lessons; 2]) -> Blends {
        Blends {
            fresh: fresh.blend(self.seed),
            repeats: (!repeats.examples.is_empty()).then(|| repeats.blend(self.seed)),
        }
    }
}

fn study([fresh, repeats]: &mut [Lessons; 2], knowledge: Knowledge, cases: &[Case], ordered: bool) {
    fresh.add(knowledge, cases, Mode { ordered, repeats: false });
    let repeated = |case: &Case| {
        let again = case.past.steps.iter().filter(|step| case.next.binary_search(&step.item).is_ok()).count();
        again.min(case.next.len()) as f32 / case.next.len().max(1) as f32
    };
    if cases.iter().map(repeated).sum::<f32>() > MIN_REPEATS * cases.len() as f32 {
        repeats.add(knowledge, cases, Mode { ordered, repeats: true });
    }
}
