//! The affinity graph: items joined where loving one goes with loving the other.

use nalgebra::DMatrix;

use super::communities;
use super::pairwise::all_pairs;
use super::rules::Places;

/// A threshold that is not given leaves this many edges for each node, or fewer.
const EDGES_PER_NODE: usize = 3;
/// A chosen threshold is at least this many times the lift of items that have nothing to do with each other.
const ABOVE_CHANCE: f64 = 1.05;

#[derive(Debug, PartialEq)]
pub struct Edge {
    /// Positions among the chosen items, the lower first.
    pub ends: [usize; 2],
    /// The mean of both directions.
    pub lift: f64,
}

#[derive(Debug, PartialEq)]
pub struct Graph {
    pub threshold: f64,
    /// The strongest first.
    pub edges: Vec<Edge>,
    /// For each item; 0 is the largest. An item with no edge is a cluster of its own.
    pub clusters: Vec<usize>,
    pub modularity: f64,
}

impl Graph {
    /// `places` holds the first and second places.
    pub fn new(places: &Places, threshold: Option<f64>, seed: u64) -> Self {
        let n = places.items().len();
        let edge = |[i, j]: [usize; 2]| Edge {
            ends: [i, j],
            lift: (places.joint(i, j).lift() + places.joint(j, i).lift()) / 2.0,
        };
        let mut edges: Vec<Edge> = all_pairs(n).into_iter().map(edge).collect();
        edges.sort_by(|a, b| b.lift.total_cmp(&a.lift));
        let threshold = threshold.unwrap_or_else(|| {
            // The first item cannot also be second, which lifts each of the others a little.
            let chance = n.max(2) as f64 / (n.max(2) - 1) as f64;
            edges.get(EDGES_PER_NODE * n).map_or(0.0, |edge| edge.lift).max(ABOVE_CHANCE * chance)
        });
        edges.retain(|edge| edge.lift > threshold);
        let mut weights = DMatrix::zeros(n, n);
        for &Edge { ends: [i, j], lift } in &edges {
            (weights[(i, j)], weights[(j, i)]) = (lift, lift);
        }
        let (clusters, modularity) = communities::detect(&weights, seed);
        Self { threshold, edges, clusters, modularity }
    }
}
