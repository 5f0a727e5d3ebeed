//! Finds each item's neighbours. Over the n users who have both items, of the nᵢ and nⱼ who have each, with residuals
//! r,
//!
//! ```text
//! strength = max(0, ρ) · n / (n + 30) · √(n / (nᵢ + nⱼ − n))        ρ = 2 Σ rᵢrⱼ / Σ (rᵢ² + rⱼ²)
//! ```

use rayon::prelude::*;

use super::table::Neighbours;
use crate::numeric::select::largest;
use crate::numeric::simd::prefetch;
use crate::progress::{Cancelled, Progress};

const NEIGHBOURS_PER_ITEM: usize = 32;
const SHRINKAGE: f32 = 30.0;
/// A weaker neighbour moves no forecast visibly.
const WEAKEST: f32 = 0.005;
/// These two bound the work for one item. A longer history is cut into parts, and further raters are sampled.
const MAX_ITEMS: usize = 1024;
const MAX_RATERS: usize = 2048;
/// Residuals are rounded to whole steps.
const STEPS_PER_DEVIATION: f32 = 20.0;
const MAX_STEPS: f32 = 60.0;
/// Items between two reports of progress.
const BATCH: usize = 4096;

/// One user's items and their residuals.
pub struct Residuals<'a> {
    items: &'a [u32],
    steps: Vec<i8>,
    is_held_out: bool,
}

impl<'a> Residuals<'a> {
    /// `deviation` is that of the noise.
    pub fn new(items: &'a [u32], residuals: &[f32], deviation: f32, is_held_out: bool) -> Self {
        let per_unit = STEPS_PER_DEVIATION / deviation;
        let rounded =
            |residual: &f32| ((residual * per_unit).clamp(-MAX_STEPS, MAX_STEPS) + 0.5f32.copysign(*residual)) as i8;
        Self { items, steps: residuals.iter().map(rounded).collect(), is_held_out }
    }
}

pub struct Fitted {
    pub of_all: Neighbours,
    /// Without the held-out users. It is empty if there are none.
    pub of_training: Neighbours,
}

/// Where an item stands in one user's residuals.
#[derive(Clone, Copy, Default)]
struct Entry {
    user: u32,
    position: u32,
}

/// For each item, an even sample of its entries: those of training users first.
struct Raters {
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Raters {
    fn new(users: &[Residuals], counts: &[u32]) -> Self {
        let mut starts = vec![0];
        counts.iter().for_each(|&count| starts.push(starts[starts.len() - 1] + MAX_RATERS.min(count as usize)));
        let mut seen = vec![0; counts.len()];
        let mut entries = vec![Entry::default(); starts[counts.len()]];
        for is_held_out in [false, true] {
            for (user, own) in (0..).zip(users).filter(|(_, own)| own.is_held_out == is_held_out) {
                for (position, item) in (0..).zip(own.items.iter().map(|&item| item as usize)) {
                    let count = counts[item] as usize;
                    let slot = if count > MAX_RATERS { seen[item] * MAX_RATERS / count } else { seen[item] };
                    entries[starts[item] + slot] = Entry { user, position };
                    seen[item] += 1;
                }
            }
        }
        Self { starts, entries }
    }

    fn of(&self, item: usize) -> &[Entry] {
        &self.entries[self.starts[item]..self.starts[item + 1]]
    }
}

/// Three sums over the users who have both items, in one integer so that one addition serves them all. From the low
/// bits up: their number, Σ (rᵢ² + rⱼ²) and Σ rᵢrⱼ. `MAX_RATERS` and `MAX_STEPS` keep each inside its bits.
#[derive(Clone, Copy, Default)]
struct PairSums(i64);

impl PairSums {
    const SQUARES: u32 = 12;
    const PRODUCTS: u32 = 36;

    /// One user's term, by the bytes of their two residuals. Looking it up is faster than multiplying.
    fn terms() -> Vec<[Self; 256]> {
        let term = |own: i64, other: i64| {
            Self(1 + ((own * own + other * other) << Self::SQUARES) + ((own * other) << Self::PRODUCTS))
        };
        let signed = |byte: usize| i64::from(byte as i8);
        (0..256).map(|own| std::array::from_fn(|other| term(signed(own), signed(other)))).collect()
    }

    fn users(self) -> f32 {
        (self.0 as i32 & ((1 << Self::SQUARES) - 1)) as f32
    }

    fn correlation(self) -> f32 {
        let squares = (self.0 >> Self::SQUARES) as i32 & ((1 << (Self::PRODUCTS - Self::SQUARES)) - 1);
        2.0 * (self.0 >> Self::PRODUCTS) as i32 as f32 / (squares + 1) as f32
    }
}

/// The sums of one item with every other. Between items they are all zero.
struct Accumulator<'a> {
    users: &'a [Residuals<'a>],
    counts: &'a [u32],
    terms: &'a [[PairSums; 256]],
    sums: Vec<PairSums>,
    is_listed: Vec<bool>,
    /// The items whose sums may not be zero.
    touched: Vec<u32>,
}

impl Accumulator<'_> {
    fn part(&self, entry: Entry) -> std::ops::Range<usize> {
        let size = self.users[entry.user as usize].items.len();
        if size <= MAX_ITEMS {
            return 0..size;
        }
        let length = size.div_ceil(size.div_ceil(MAX_ITEMS));
        let start = entry.position as usize / length * length;
        start..size.min(start + length)
    }

    fn list_partners(&mut self, raters: &[Entry]) {
        self.touched.clear();
        let mut visits = 0;
        let is_dense = |&entry: &Entry| {
            visits += self.part(entry).len();
            visits >= self.counts.len()
        };
        if raters.iter().any(is_dense) {
            return self.touched.extend(0..self.counts.len() as u32);
        }
        for &entry in raters {
            for &other in &self.users[entry.user as usize].items[self.part(entry)] {
                if !std::mem::replace(&mut self.is_listed[other as usize], true) {
                    self.touched.push(other);
                }
            }
        }
        self.touched.iter().for_each(|&other| self.is_listed[other as usize] = false);
    }

    fn add(&mut self, raters: &[Entry]) {
        for (at, &entry) in raters.iter().enumerate() {
            if let Some(&coming) = raters.get(at + 1) {
                let user = &self.users[coming.user as usize];
                let part = self.part(coming);
                prefetch(&user.items[part.clone()]);
                prefetch(&user.steps[part]);
            }
            let user = &self.users[entry.user as usize];
            let part = self.part(entry);
            let terms = &self.terms[usize::from(user.steps[entry.position as usize] as u8)];
            let sums = &mut self.sums[..];
            let mut add = |other: u32, residual: i8| sums[other as usize].0 += terms[usize::from(residual as u8)].0;
            let (items, last_items) = user.items[part.clone()].as_chunks::<4>();
            let (steps, last_steps) = user.steps[part].as_chunks::<4>();
            items.iter().zip(steps).for_each(|(items, steps)| (0..4).for_each(|at| add(items[at], steps[at])));
            last_items.iter().zip(last_steps).for_each(|(&other, &residual)| add(other, residual));
        }
    }

    /// `sampled` is the number of the item's raters that have been added.
    fn strongest(&mut self, item: usize, sampled: usize) -> Vec<(u32, f32)> {
        self.sums[item] = PairSums::default();
        let own = self.counts[item] as f32;
        let per_sampled = own / sampled.max(1) as f32;
        let squared_strength = |sums: PairSums, theirs: u32| {
            let both = sums.users();
            let theirs = theirs as f32;
            let all = (both * per_sampled).min(theirs);
            (sums.correlation().max(0.0) * both).powi(2) * all
                / ((both + SHRINKAGE).powi(2) * (own + theirs - all).max(1.0))
        };
        let squares: Vec<f32> = if self.touched.len() == self.counts.len() {
            self.sums.iter().zip(self.counts).map(|(&sums, &theirs)| squared_strength(sums, theirs)).collect()
        } else {
            self.touched
                .iter()
                .map(|&other| squared_strength(self.sums[other as usize], self.counts[other as usize]))
                .collect()
        };
        let neighbour = |at: u32| (self.touched[at as usize], squares[at as usize].sqrt().min(1.0));
        let mut neighbours: Vec<_> = largest(&squares, NEIGHBOURS_PER_ITEM)
            .into_iter()
            .map(neighbour)
            .filter(|neighbour| neighbour.1 >= WEAKEST)
            .collect();
        neighbours.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        neighbours
    }

    /// An item's neighbours without the held-out users, if those are `wanted`, and with them.
    fn neighbours(&mut self, item: usize, raters: &[Entry], wanted: bool) -> [Vec<(u32, f32)>; 2] {
        let training = raters.partition_point(|entry| !self.users[entry.user as usize].is_held_out);
        self.list_partners(raters);
        self.add(&raters[..training]);
        let without = if wanted { self.strongest(item, training) } else { Vec::new() };
        self.add(&raters[training..]);
        let with = self.strongest(item, raters.len());
        self.touched.iter().for_each(|&other| self.sums[other as usize] = PairSums::default());
        [without, with]
    }
}

/// `counts` are how many of `users` have each item.
pub fn fit(users: &[Residuals], counts: &[u32], progress: &dyn Progress) -> Result<Fitted, Cancelled> {
    let raters = Raters::new(users, counts);
    let mut is_tested = vec![false; counts.len()];
    users
        .iter()
        .filter(|own| own.is_held_out)
        .flat_map(|own| own.items)
        .for_each(|&item| is_tested[item as usize] = true);
    let terms = PairSums::terms();
    let accumulator = || Accumulator {
        users,
        counts,
        terms: &terms,
        sums: vec![PairSums::default(); counts.len()],
        is_listed: vec![false; counts.len()],
        touched: Vec::new(),
    };
    // Each thread keeps its accumulator, since making one takes as long as the catalogue.
    let mut accumulators: Vec<Accumulator> = (0..rayon::current_num_threads()).map(|_| accumulator()).collect();
    let mut fitted = Fitted { of_all: Neighbours::default(), of_training: Neighbours::default() };
    let threads = accumulators.len();
    for start in (0..counts.len()).step_by(BATCH) {
        progress.report("finding neighbours", start as u64, counts.len() as u64)?;
        let batch = start..counts.len().min(start + BATCH);
        let share = |(thread, accumulator): (usize, &mut Accumulator)| -> Vec<_> {
            let items = batch.clone().skip(thread).step_by(threads);
            items.map(|item| accumulator.neighbours(item, raters.of(item), is_tested[item])).collect()
        };
        let shares: Vec<Vec<_>> = accumulators.par_iter_mut().enumerate().map(share).collect();
        for [without, with] in (0..batch.len()).map(|at| &shares[at % threads][at / threads]) {
            fitted.of_training.push(without);
            fitted.of_all.push(with);
        }
    }
    Ok(fitted)
}
