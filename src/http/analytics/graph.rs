//! GET /graph: the affinity graph of some items, and its clusters.

use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::analysis::{Analysis, answer};
use super::answer::{Answer, NamedItem, Rendered};
use super::choice::{analysis_query, place_draws, seed_or_default};
use super::sheet::Sheet;
use crate::analytics::Coverage;
use crate::analytics::graph::{Edge, Graph};
use crate::analytics::rules::{Place, Places};
use crate::engine::Listing;
use crate::estimator::adaptive::Draws;
use crate::http::access::Principal;
use crate::http::extract::Query;
use crate::http::{App, Problem, schemas};
use crate::ranking::PreferenceSource;

const DEFAULT_TOP: usize = 100;

analysis_query! {
    /// How many of the most ranked items to study; 100 unless given.
    struct GraphQuery {
        #[param(value_type = Option<schemas::PreferenceSource>)]
        preference: Option<PreferenceSource>,
        /// The lift that an edge must exceed. Unless given, one that leaves up to three edges for each node.
        #[param(minimum = 0)]
        threshold: Option<f64>,
        /// As for /probability: above 0, and at most 1.
        bandwidth: Option<f64>,
        /// The fewest completions to sum over; 60,000 unless given.
        #[param(minimum = 1, maximum = 250000)]
        draws: Option<usize>,
        /// Seeds the completions and the search for clusters; the model's seed unless given.
        seed: Option<u64>,
    }
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({
    "nodes": [{"item": "3", "title": "The Quiet Alibi", "tags": ["Mystery"], "cluster": 0, "ratings": 388},
        {"item": "8", "title": "The Salt Lantern", "tags": ["Mystery"], "cluster": 0, "ratings": 412}],
    "edges": [{"source": "3", "target": "8", "lift": 3.9, "support": 212}],
    "threshold": 2.0, "modularity": 0.0, "preference": "stated", "model_version": "5d0c8e1f2a9b3c47"
}))]
struct AffinityGraph {
    /// By id.
    nodes: Vec<GraphNode>,
    /// The strongest first.
    edges: Vec<GraphEdge>,
    threshold: f64,
    /// How well the clusters divide the edges: near 0 for no better than chance, and at most 1.
    modularity: f64,
    #[schema(value_type = schemas::PreferenceSource)]
    preference: PreferenceSource,
    model_version: String,
}

#[derive(Serialize, ToSchema)]
struct GraphNode {
    #[serde(flatten)]
    #[schema(inline)]
    named: NamedItem,
    /// 0 is the largest. An item with no edge is a cluster of its own.
    cluster: usize,
    /// How many users ranked or compared it.
    ratings: u32,
}

#[derive(Serialize, ToSchema)]
struct GraphEdge {
    source: String,
    target: String,
    /// The mean lift of the `like` rules in both directions.
    lift: f64,
    /// How many users ranked both.
    support: usize,
    #[serde(skip)]
    ends: [usize; 2],
}

impl Answer for AffinityGraph {
    const NAME: &str = "graph";

    fn sheet(&self) -> Sheet {
        let headings = "source source_title source_tags source_cluster target target_title target_tags target_cluster";
        let mut sheet = Sheet::new(headings.split(' ').chain(["lift", "support"]));
        for edge in &self.edges {
            for node in edge.ends.map(|end| &self.nodes[end]) {
                sheet.item(&node.named).numbers([node.cluster as f64]);
            }
            sheet.numbers([edge.lift, edge.support as f64]).end_row();
        }
        sheet
    }
}

impl Analysis for GraphQuery {
    fn preference(&self) -> Option<PreferenceSource> {
        self.preference
    }

    fn run(&self, app: &App, listing: &Listing) -> Result<Rendered, Problem> {
        let snapshot = &listing.snapshot;
        let items = self.choice().ordered_items(app, listing, DEFAULT_TOP)?;
        let seed = seed_or_default(app, self.seed);
        let orders = listing.orderings()?;
        let population = orders.redraw(Draws { at_least: place_draws(self.draws)?, seed });
        let places = Places::modelled(&orders.mixture(&population, self.bandwidth)?, &items, Place::Second);
        let Graph { threshold, edges, clusters, modularity } = Graph::new(&places, self.threshold, seed);
        let coverage = Coverage::new(listing.rankings(), &items);
        let node = |(&item, cluster): (&u32, usize)| GraphNode {
            named: NamedItem::new(snapshot, item),
            cluster,
            ratings: orders.taste.totals.users[item as usize],
        };
        let edge = |Edge { ends, lift }| {
            let both = ends.map(|end| items[end]);
            let [source, target] = both.map(|item| snapshot.item_id(item).to_owned());
            GraphEdge { source, target, lift, support: coverage.support(&both), ends }
        };
        let nodes = items.iter().zip(clusters).map(node).collect();
        let edges = edges.into_iter().map(edge).collect();
        let graph = AffinityGraph {
            nodes,
            edges,
            threshold,
            modularity,
            preference: listing.preference(),
            model_version: listing.model().version.clone(),
        };
        Rendered::new(&graph, self.format)
    }
}

/// Items that the same people love, in clusters
///
/// The CSV has a row for each edge.
#[utoipa::path(get, path = "/graph", tag = "analytics", params(GraphQuery),
    responses((status = 200, description = "The graph", content((AffinityGraph = "application/json"), (String = "text/csv")))))]
pub async fn graph(
    State(app): State<App>,
    principal: Principal,
    Query(query): Query<GraphQuery>,
) -> Result<Response, Problem> {
    if query.threshold.is_some_and(|threshold| !(0.0..f64::INFINITY).contains(&threshold)) {
        return Err(Problem::invalid("threshold", "it must be a finite lift of 0 or more, such as 2"));
    }
    answer(app, principal, query).await
}
