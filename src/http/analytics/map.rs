//! GET /map: where the users lie, as a density and never as individuals.

use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::analysis::{Analysis, answer};
use super::answer::{Answer, NamedItem, Rendered};
use super::choice::{analysis_query, seed_or_default, within};
use super::sheet::Sheet;
use crate::analytics::map::{Axis, Map};
use crate::engine::{Listing, Snapshot};
use crate::http::access::Principal;
use crate::http::extract::Query;
use crate::http::{App, Problem, schemas};
use crate::ranking::PreferenceSource;

const DEFAULT_TOP: usize = 100;
const DEFAULT_USERS: usize = 1000;
const MAX_USERS: usize = 2000;
const DEFAULT_GRID: usize = 48;
const MAX_GRID: usize = 200;
const ITEMS_AT_AN_END: usize = 4;

analysis_query! {
    /// How many of the most ranked items to compare the users on; 100 unless given.
    struct MapQuery {
        #[param(value_type = Option<schemas::PreferenceSource>)]
        preference: Option<PreferenceSource>,
        /// The size of the sample; 1,000 unless given.
        #[param(minimum = 1, maximum = 2000)]
        users: Option<usize>,
        /// Cells along each side; 48 unless given.
        #[param(minimum = 2, maximum = 200)]
        grid: Option<usize>,
        /// Seeds the sample; the model's seed unless given.
        seed: Option<u64>,
    }
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({
    "density": [[0.4, 0.1], [0.2, 0.3]],
    "x": {"from": -9.5, "to": 11.0, "explained": 0.12, "low": [], "high": [{"item": "8", "title": "The Salt Lantern", "tags": []}]},
    "y": {"from": -7.1, "to": 8.4, "explained": 0.08, "low": [{"item": "3", "title": "The Tin Comet", "tags": []}], "high": []},
    "users": 1000, "eligible_users": 1480, "item_count": 100, "preference": "stated", "model_version": "5d0c8e1f2a9b3c47"
}))]
struct UserMap {
    /// The smoothed share of the sample in each cell. Rows ascend in `y`, and columns in `x`.
    density: Vec<Vec<f64>>,
    x: MapAxis,
    y: MapAxis,
    /// The size of the sample.
    users: usize,
    /// The users who ranked at least two of the items.
    eligible_users: usize,
    item_count: usize,
    #[schema(value_type = schemas::PreferenceSource)]
    preference: PreferenceSource,
    model_version: String,
}

#[derive(Serialize, ToSchema)]
struct MapAxis {
    /// The outer edges of the grid. Squared distances on the map approximate Kendall distances.
    from: f64,
    to: f64,
    /// The axis's share of the users' variance.
    explained: f64,
    /// What users towards the low end rank higher than others do, the most telling first.
    low: Vec<NamedItem>,
    high: Vec<NamedItem>,
}

impl MapAxis {
    fn new(snapshot: &Snapshot, items: &[u32], axis: &Axis, [from, to]: [f64; 2]) -> Self {
        let end = |sign: f64| {
            let mut leaning: Vec<_> = axis.leanings.iter().map(|leaning| sign * leaning).zip(items).collect();
            leaning.retain(|entry| entry.0 > 1e-9);
            leaning.sort_by(|a, b| b.0.total_cmp(&a.0));
            leaning.into_iter().take(ITEMS_AT_AN_END).map(|(_, &item)| NamedItem::new(snapshot, item)).collect()
        };
        Self { from, to, explained: axis.explained, low: end(-1.0), high: end(1.0) }
    }

    fn centre(&self, cell: usize, cells: usize) -> f64 {
        self.from + (cell as f64 + 0.5) / cells as f64 * (self.to - self.from)
    }
}

impl Answer for UserMap {
    const NAME: &str = "map";

    fn sheet(&self) -> Sheet {
        let mut sheet = Sheet::new(["x", "y", "density"]);
        let size = self.density.len();
        for (row, cells) in self.density.iter().enumerate() {
            for (column, &share) in cells.iter().enumerate() {
                sheet.numbers([self.x.centre(column, size), self.y.centre(row, size), share]).end_row();
            }
        }
        sheet
    }
}

impl Analysis for MapQuery {
    fn preference(&self) -> Option<PreferenceSource> {
        self.preference
    }

    fn run(&self, app: &App, listing: &Listing) -> Result<Rendered, Problem> {
        let snapshot = &listing.snapshot;
        let items = self.choice().ordered_items(app, listing, DEFAULT_TOP)?;
        let users = within("users", self.users.unwrap_or(DEFAULT_USERS), 1..=MAX_USERS)?;
        let size = within("grid", self.grid.unwrap_or(DEFAULT_GRID), 2..=MAX_GRID)?;
        let found = Map::new(listing.rankings(), &items, users, seed_or_default(app, self.seed));
        let density = found.density(size);
        let [x, y] = [0, 1].map(|at| MapAxis::new(snapshot, &items, &found.axes[at], density.ranges[at]));
        let rounded = |share: &f64| (share * 1e12).round() / 1e12;
        let answer = UserMap {
            density: density.cells.row_iter().map(|row| row.iter().map(rounded).collect()).collect(),
            x,
            y,
            users: found.users.len(),
            eligible_users: found.eligible,
            item_count: items.len(),
            preference: listing.preference(),
            model_version: listing.model().version.clone(),
        };
        Rendered::new(&answer, self.format)
    }
}

/// A map of the users
///
/// A sample is laid out by multidimensional scaling of expected Kendall distance. The CSV has a row for each cell.
#[utoipa::path(get, path = "/map", tag = "analytics", params(MapQuery),
    responses((status = 200, description = "The density", content((UserMap = "application/json"), (String = "text/csv")))))]
pub async fn map(
    State(app): State<App>,
    principal: Principal,
    Query(query): Query<MapQuery>,
) -> Result<Response, Problem> {
    answer(app, principal, query).await
}
