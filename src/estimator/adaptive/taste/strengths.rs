//! One strength for each item, from short rankings and comparisons alone: p(a > b) ≈ Φ((θₐ − θ_b) / √2).
//!
//! A sweep of the factor model moves evidence one opponent further, which is too slow for a ladder or for leagues
//! that seldom meet. Newton's method on the graph of games is not, so it gives the items' biases their start.
//! Its curvature is also what is known of the strengths, from which the leaderboard takes its intervals.

use std::io;

use bytemuck::{Pod, Zeroable};

use super::games::{Game, Games};
use super::observations::Observations;
use super::thurstone::{Derivatives, LOGISTIC};
use crate::binary::{Decoder, Encoder};

const NEWTON_STEPS: usize = 14;
/// The steps after which the correlation among one person's games is estimated again.
const REWEIGHED_AFTER: [usize; 2] = [3, 6];
/// In the difference of two strengths.
const MAX_STEP: f32 = 2.0;
const MAX_ITERATIONS: usize = 400;
/// The Fisher information of an even game about the difference of the strengths.
const EVEN_GAME: f32 = LOGISTIC * LOGISTIC / 8.0;
/// That of a rating, or of a place in a long ranking, about the item's strength.
const RATING: f32 = 0.8;
/// The variance of the lasting noise where nobody has compared an item twice.
const USUAL_LASTING: f64 = 0.5;
/// Where only near neighbours meet, the diagonal understates what is unknown, and the prior would close in on itself
/// until the ladder is flat. So it is kept this much wider than the strengths, and no narrower than the noise.
const WIDENING: f64 = 3.0;
const MIN_VARIANCE: f64 = 1.0;
/// Unanimous results would otherwise drive the strengths' variance to infinity.
const MAX_VARIANCE: f64 = 16.0;
/// A model keeps this many pairs of items. The weakest beyond count as games against a known opponent.
const MAX_EDGES: usize = 500_000;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Edge {
    ends: [u32; 2],
    information: f32,
}

/// The posterior precision of the strengths: a diagonal plus the Laplacian of the graph of games.
#[derive(Clone)]
pub struct Precision {
    diagonal: Vec<f32>,
    edges: Vec<Edge>,
}

pub struct Strengths {
    /// In deviations of the noise.
    pub means: Vec<f64>,
    /// Of their prior. `None` if there are no games.
    pub variance: Option<f64>,
    /// The variance of what one person's games of an item have in common.
    pub lasting: f32,
    pub precision: Precision,
}

impl Precision {
    fn whole_diagonal(&self) -> Vec<f64> {
        let mut diagonal: Vec<f64> = self.diagonal.iter().map(|&x| x.into()).collect();
        for edge in &self.edges {
            edge.ends.iter().for_each(|&end| diagonal[end as usize] += f64::from(edge.information));
        }
        diagonal
    }

    fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> = vector.iter().zip(&self.diagonal).map(|(x, &own)| x * f64::from(own)).collect();
        for edge in &self.edges {
            let [a, b] = edge.ends.map(|end| end as usize);
            let flow = f64::from(edge.information) * (vector[a] - vector[b]);
            product[a] += flow;
            product[b] -= flow;
        }
        product
    }

    /// The x for which this matrix times x is `residual`, by conjugate gradients with Jacobi's preconditioner.
    fn solve(&self, mut residual: Vec<f64>) -> Vec<f64> {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let diagonal = self.whole_diagonal();
        let scaled = |residual: &[f64]| residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect::<Vec<f64>>();
        let mut solution = vec![0.0; residual.len()];
        let mut direction = scaled(&residual);
        let mut size = dot(&residual, &direction);
        let enough = (size * 1e-8).max(1e-20);
        for _ in 0..MAX_ITERATIONS {
            if size <= enough {
                break;
            }
            let image = self.times(&direction);
            let step = size / dot(&direction, &image);
            solution.iter_mut().zip(&direction).for_each(|(x, along)| *x += step * along);
            residual.iter_mut().zip(&image).for_each(|(r, along)| *r -= step * along);
            let next = scaled(&residual);
            let before = std::mem::replace(&mut size, dot(&residual, &next));
            direction.iter_mut().zip(next).for_each(|(along, next)| *along = next + size / before * *along);
        }
        solution
    }

    /// The posterior covariance of the strength of `item` with that of each of `others`.
    pub fn covariances(&self, item: u32, others: &[u32]) -> Vec<f64> {
        let mut unit = vec![0.0; self.diagonal.len()];
        unit[item as usize] = 1.0;
        let column = self.solve(unit);
        others.iter().map(|&other| column[other as usize]).collect()
    }

    fn prune(&mut self) {
        if self.edges.len() > MAX_EDGES {
            self.edges.sort_by(|a, b| b.information.total_cmp(&a.information));
            for edge in self.edges.split_off(MAX_EDGES) {
                edge.ends.iter().for_each(|&end| self.diagonal[end as usize] += edge.information);
            }
            self.edges.shrink_to_fit();
        }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.diagonal)?;
        out.array(&self.edges)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { diagonal: source.array()?, edges: source.array()? })
    }
}

/// The games between two items: how many, and how many of them the first won.
#[derive(Clone, Copy, Default)]
struct Record {
    played: f32,
    won: f32,
}

/// One person's games of an item share a lasting noise of variance `lasting`, so n of them are worth fewer than n.
fn records(games: &Games, lasting: f32) -> Vec<Record> {
    let mut records = vec![Record::default(); games.pairs.len()];
    for game in &games.games {
        let record = &mut records[game.pair as usize];
        let weight = game.weight / (1.0 + lasting * EVEN_GAME * game.repeats);
        record.played += weight;
        record.won += weight * game.share;
    }
    records
}

/// The variance of the lasting noise, by the method of moments: over two games of one item by one person, the product
/// of the gradients has the expectation variance × the product of the curvatures.
fn lasting_variance(games: &Games, means: &[f64], before: f32) -> f32 {
    #[derive(Clone, Copy, Default)]
    struct Sums {
        gradient: f32,
        gradient_squares: f32,
        curvature: f32,
        curvature_squares: f32,
    }

    let mut sums = vec![Sums::default(); means.len()];
    let mut gradients = USUAL_LASTING;
    let mut curvatures = 1.0;
    for own in games.games.chunk_by(|a, b| a.member == b.member) {
        let repeated = || own.iter().filter(|game| game.repeats > 0.0 && game.weight == 1.0);
        let ends = |game: &Game| games.pairs[game.pair as usize].map(|end| end as usize);
        for game in repeated() {
            let [a, b] = ends(game);
            let found = Derivatives::of_game((means[a] - means[b]) as f32, 2.0, game.share);
            for (end, Derivatives { gradient, curvature }) in [(a, found), (b, found.mirrored())] {
                let sums = &mut sums[end];
                sums.gradient += gradient;
                sums.gradient_squares += gradient * gradient;
                sums.curvature += curvature;
                sums.curvature_squares += curvature * curvature;
            }
        }
        for sums in repeated().flat_map(ends).map(|end| std::mem::take(&mut sums[end])) {
            let weight = (1.0 + before * sums.curvature).powi(-2);
            gradients += f64::from(weight * (sums.gradient.powi(2) - sums.gradient_squares));
            curvatures += f64::from(weight * (sums.curvature.powi(2) - sums.curvature_squares));
        }
    }
    (gradients / curvatures).clamp(0.0, 4.0) as f32
}

impl Strengths {
    /// The prior's variance follows the strengths between the steps.
    pub fn fit(people: &[Observations], item_count: usize) -> Self {
        let games = Games::of(people, item_count);
        let mut has_played = vec![false; item_count];
        games.pairs.iter().flatten().for_each(|&item| has_played[item as usize] = true);
        let players: Vec<usize> = (0..item_count).filter(|&item| has_played[item]).collect();
        let mut means = vec![0.0; item_count];
        let mut variance = MAX_VARIANCE / 4.0;
        let mut lasting = 0.0;
        let mut records = self::records(&games, lasting);
        let edges = games.pairs.iter().map(|&ends| Edge { ends, information: 0.0 }).collect();
        let mut precision = Precision { diagonal: vec![1.0; item_count], edges };
        let step_count = if players.is_empty() { 0 } else { NEWTON_STEPS };
        for step in 0..step_count {
            let is_last = step + 1 == NEWTON_STEPS;
            precision.diagonal.fill((1.0 / variance) as f32);
            let mut gradient: Vec<f64> = means.iter().map(|mean| -mean / variance).collect();
            for (edge, record) in precision.edges.iter_mut().zip(&records) {
                let [a, b] = edge.ends.map(|end| end as usize);
                let found = Derivatives::of_game((means[a] - means[b]) as f32, 2.0, record.won / record.played);
                // Far from its observed share of wins a pair has little curvature, and a plain Newton step would
                // overshoot.
                let min_curvature = if is_last { 0.0 } else { found.gradient.abs() / MAX_STEP };
                edge.information = record.played * found.curvature.max(min_curvature);
                gradient[a] += f64::from(record.played * found.gradient);
                gradient[b] -= f64::from(record.played * found.gradient);
            }
            if is_last {
                break;
            }
            means.iter_mut().zip(precision.solve(gradient)).for_each(|(mean, step)| *mean += step);
            let diagonal = precision.whole_diagonal();
            let squares: f64 = players.iter().map(|&item| means[item].powi(2) + diagonal[item].recip()).sum();
            variance = (WIDENING * squares / players.len() as f64).clamp(MIN_VARIANCE, MAX_VARIANCE);
            if REWEIGHED_AFTER.contains(&step) {
                lasting = lasting_variance(&games, &means, lasting);
                records = self::records(&games, lasting);
            }
        }
        precision.diagonal.iter_mut().zip(&games.ratings).for_each(|(own, &count)| *own += RATING * count as f32);
        precision.prune();
        let lasting = if players.is_empty() { USUAL_LASTING as f32 } else { lasting };
        Self { means, variance: (!players.is_empty()).then_some(variance), lasting, precision }
    }
}
