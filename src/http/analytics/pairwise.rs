//! GET /pairwise: p(i > j) for every pair of some items.

use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::analysis::{Analysis, answer};
use super::answer::{Answer, NamedItem, Rendered};
use super::choice::analysis_query;
use super::sheet::Sheet;
use crate::analytics::pairwise::Pairwise;
use crate::engine::Listing;
use crate::http::access::Principal;
use crate::http::extract::Query;
use crate::http::{App, Problem, schemas};
use crate::ranking::PreferenceSource;

const DEFAULT_TOP: usize = 30;

#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum ItemOrder {
    Preference,
    Tag,
}

analysis_query! {
    /// How many of the most ranked items to study; 30 unless given.
    struct PairwiseQuery {
        #[param(value_type = Option<schemas::PreferenceSource>)]
        preference: Option<PreferenceSource>,
        /// `preference` (the default) is by `mean`. `tag` groups by each item's first tag, the largest group first.
        #[param(inline)]
        order: Option<ItemOrder>,
        /// As for /probability: above 0, and at most 1.
        bandwidth: Option<f64>,
    }
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({
    "items": [{"item": "8", "title": "The Salt Lantern", "tags": ["Mystery"], "mean": 0.57, "ratings": 412},
        {"item": "3", "title": "The Tin Comet", "tags": ["Space"], "mean": 0.43, "ratings": 388}],
    "matrix": [[0.5, 0.64], [0.36, 0.5]], "preference": "stated", "model_version": "5d0c8e1f2a9b3c47"
}))]
struct PairwiseMatrix {
    items: Vec<ComparedItem>,
    /// The probability that the row's item is preferred to the column's, in the order of `items`. The diagonal is 0.5.
    matrix: Vec<Vec<f64>>,
    #[schema(value_type = schemas::PreferenceSource)]
    preference: PreferenceSource,
    model_version: String,
}

#[derive(Serialize, ToSchema)]
struct ComparedItem {
    #[serde(flatten)]
    #[schema(inline)]
    named: NamedItem,
    /// The paper's r(i): the mean of the item's row.
    mean: f64,
    /// How many users ranked or compared it.
    ratings: u32,
}

impl Answer for PairwiseMatrix {
    const NAME: &str = "pairwise";

    fn sheet(&self) -> Sheet {
        let ids = self.items.iter().map(|entry| entry.named.item.as_str());
        let mut sheet = Sheet::new(["item", "title", "tags", "mean"].into_iter().chain(ids));
        for (entry, row) in self.items.iter().zip(&self.matrix) {
            sheet.item(&entry.named).numbers([entry.mean]).numbers(row.iter().copied()).end_row();
        }
        sheet
    }
}

impl Analysis for PairwiseQuery {
    fn preference(&self) -> Option<PreferenceSource> {
        self.preference
    }

    fn run(&self, app: &App, listing: &Listing) -> Result<Rendered, Problem> {
        let snapshot = &listing.snapshot;
        let items = self.choice().ordered_items(app, listing, DEFAULT_TOP)?;
        let orders = listing.orderings()?;
        let found = Pairwise::new(&orders.mixture(&orders.population, self.bandwidth)?, &items);
        let order = match self.order {
            None | Some(ItemOrder::Preference) => found.by_preference(),
            Some(ItemOrder::Tag) => {
                let described: Vec<_> = items.iter().map(|&item| snapshot.item(item).unwrap_or_default()).collect();
                found.by_tag(&described.iter().map(|item| item.tags.first().map(String::as_str)).collect::<Vec<_>>())
            }
        };
        let compared = |&at: &usize| ComparedItem {
            named: NamedItem::new(snapshot, items[at]),
            mean: found.means[at],
            ratings: orders.taste.totals.users[items[at] as usize],
        };
        let matrix = order.iter().map(|&i| order.iter().map(|&j| found.matrix[(i, j)]).collect()).collect();
        let items = order.iter().map(compared).collect();
        Rendered::new(
            &PairwiseMatrix {
                items,
                matrix,
                preference: listing.preference(),
                model_version: listing.model().version.clone(),
            },
            self.format,
        )
    }
}

/// The probability that each item is preferred to each other
///
/// Every cell is what /probability answers for that pair.
#[utoipa::path(get, path = "/pairwise", tag = "analytics", params(PairwiseQuery),
    responses((status = 200, description = "The matrix", content((PairwiseMatrix = "application/json"), (String = "text/csv")))))]
pub async fn pairwise(
    State(app): State<App>,
    principal: Principal,
    Query(query): Query<PairwiseQuery>,
) -> Result<Response, Problem> {
    answer(app, principal, query).await
}
