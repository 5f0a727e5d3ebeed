//! Stratifies a person's draws, so that counting them gives exactly the chance that an item lies below a cut.
//!
//! As in Latin hypercube sampling, the draw in which an item has the rth lowest of its D scores stands for the
//! quantile (r + U) / D of its forecast. U is uniform, and is the same for all items. Only the draw that straddles a
//! cut depends on it, so splitting that draw in two integrates U out. The distribution is therefore the same whichever
//! items are stratified together.

use std::collections::HashMap;

/// An item, its score in each draw, and the share of its forecast that lies below each cut, ascending.
pub type Scores = (u32, Vec<f32>, Vec<f64>);

pub struct Strata {
    /// The draw that each component is a part of, ascending.
    pub draws: Vec<usize>,
    pub shares: Vec<f32>,
    cuts_below: HashMap<u32, Vec<u32>>,
}

/// One item's draws in the order of its scores.
struct Ranked {
    item: u32,
    /// The rank of each draw, from 0.
    ranks: Vec<usize>,
    /// For each cut, the rank that straddles it, and the value of U from which that rank is above it.
    cuts: Vec<(usize, f64)>,
}

impl Strata {
    pub fn new(count: usize, items: Vec<Scores>) -> Self {
        let mut splits = vec![Vec::new(); count];
        let mut ranked = Vec::with_capacity(items.len());
        for (item, scores, shares_below) in items {
            let mut ascending: Vec<usize> = (0..count).collect();
            ascending.sort_unstable_by(|&a, &b| scores[a].total_cmp(&scores[b]).then(a.cmp(&b)));
            let mut ranks = vec![0; count];
            for (rank, &draw) in ascending.iter().enumerate() {
                ranks[draw] = rank;
            }
            let positions = shares_below.iter().map(|share| share * count as f64);
            let cuts: Vec<(usize, f64)> = positions.map(|position| (position as usize, position.fract())).collect();
            for &(rank, fraction) in cuts.iter().filter(|cut| cut.1 > 0.0) {
                splits[ascending[rank]].push(fraction);
            }
            ranked.push(Ranked { item, ranks, cuts });
        }

        // A component is a draw, and an interval of U in which no item crosses a cut.
        let mut draws = Vec::with_capacity(count);
        let mut starts = Vec::with_capacity(count);
        let mut shares = Vec::with_capacity(count);
        for (draw, mut ends) in splits.into_iter().enumerate() {
            ends.sort_by(f64::total_cmp);
            ends.dedup();
            let mut start = 0.0;
            for end in ends.into_iter().chain([1.0]) {
                draws.push(draw);
                starts.push(start);
                shares.push(((end - start) / count as f64) as f32);
                start = end;
            }
        }
        let cuts_below = |own: Ranked| {
            let below =
                |(&draw, &start): (&usize, &f64)| own.cuts.partition_point(|&cut| cut <= (own.ranks[draw], start));
            (own.item, draws.iter().zip(&starts).map(below).map(|count| count as u32).collect())
        };
        Self { cuts_below: ranked.into_iter().map(cuts_below).collect(), draws, shares }
    }

    /// How many cuts lie below the item in each component, if it is one of those that were stratified.
    pub fn cuts_below(&self, item: u32) -> Option<&[u32]> {
        self.cuts_below.get(&item).map(Vec::as_slice)
    }
}
