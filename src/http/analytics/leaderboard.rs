//! GET /leaderboard: items best first, with how sure that is.

use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::analysis::{Analysis, answer};
use super::answer::{Answer, NamedItem, Rendered};
use super::choice::analysis_query;
use super::sheet::Sheet;
use crate::analytics::leaderboard::{Entry, leaderboard as rank};
use crate::engine::Listing;
use crate::http::access::Principal;
use crate::http::extract::Query;
use crate::http::{App, Problem, schemas};
use crate::ranking::PreferenceSource;

const DEFAULT_TOP: usize = 30;

analysis_query! {
    /// How many of the most ranked or compared items to put in order; 30 unless given.
    struct LeaderboardQuery {
        #[param(value_type = Option<schemas::PreferenceSource>)]
        preference: Option<PreferenceSource>,
    }
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({
    "items": [
        {"item": "8", "title": "The Salt Lantern", "tags": ["Mystery"], "rank": 1, "chance": 0.64, "interval": [0.59, 0.69],
            "ranks": [1, 1], "comparisons": 412, "group": 0, "comparable": true},
        {"item": "3", "title": "The Tin Comet", "tags": ["Space"], "rank": 2, "chance": 0.36, "interval": [0.31, 0.41],
            "ranks": [2, 2], "comparisons": 388, "group": 0, "comparable": true}],
    "groups": 1, "preference": "stated", "model_version": "5d0c8e1f2a9b3c47"
}))]
struct Leaderboard {
    /// Group after group, and the best first in each.
    items: Vec<RankedItem>,
    /// More than 1 if some of the items never met, even through others.
    groups: usize,
    /// Says which items are not comparable.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
    #[schema(value_type = schemas::PreferenceSource)]
    preference: PreferenceSource,
    model_version: String,
}

/// `rank`, `chance`, `interval` and `ranks` hold within the item's group, and are null if it is alone there.
#[derive(Serialize, ToSchema)]
struct RankedItem {
    #[serde(flatten)]
    #[schema(inline)]
    named: NamedItem,
    rank: Option<usize>,
    /// That it is preferred to another of the listed items, picked at random.
    chance: Option<f64>,
    /// The ends of a 95% interval for `chance`.
    #[schema(value_type = Option<Vec<f64>>)]
    interval: Option<[f64; 2]>,
    /// The best and the worst plausible rank, at 95%.
    #[schema(value_type = Option<Vec<usize>>)]
    ranks: Option<[usize; 2]>,
    /// The comparisons, rankings and ratings that it is in.
    comparisons: u32,
    /// Items of different groups never met, even through others. 0 is the largest.
    group: usize,
    /// Whether it has a place among the items of group 0.
    comparable: bool,
}

impl Answer for Leaderboard {
    const NAME: &str = "leaderboard";

    fn sheet(&self) -> Sheet {
        let headings = "item title tags rank chance low high best_rank worst_rank comparisons group comparable";
        let mut sheet = Sheet::new(headings.split(' '));
        for own in &self.items {
            sheet.item(&own.named);
            if let (Some(rank), Some(chance), Some(interval), Some(ranks)) =
                (own.rank, own.chance, own.interval, own.ranks)
            {
                sheet.numbers([rank as f64, chance]).numbers(interval).numbers(ranks.map(|rank| rank as f64));
            } else {
                (0..6).fold(&mut sheet, |sheet, _| sheet.text(""));
            }
            sheet.numbers([own.comparisons.into(), own.group as f64]).text(&own.comparable.to_string()).end_row();
        }
        sheet
    }
}

impl Analysis for LeaderboardQuery {
    fn preference(&self) -> Option<PreferenceSource> {
        self.preference
    }

    fn run(&self, app: &App, listing: &Listing) -> Result<Rendered, Problem> {
        let snapshot = &listing.snapshot;
        let items = self.choice().ordered_items(app, listing, DEFAULT_TOP)?;
        let orders = listing.orderings()?;
        let entries = rank(&orders.mixture(&orders.population, None)?, &orders.taste, &items);
        let ranked = |Entry { item, group, standing }: &Entry| RankedItem {
            named: NamedItem::new(snapshot, *item),
            rank: standing.as_ref().map(|own| own.rank),
            chance: standing.as_ref().map(|own| own.chance),
            interval: standing.as_ref().map(|own| own.interval),
            ranks: standing.as_ref().map(|own| own.ranks),
            comparisons: orders.taste.totals.comparisons[*item as usize],
            group: *group,
            comparable: *group == 0 && standing.is_some(),
        };
        let groups = entries.last().map_or(0, |entry| entry.group + 1);
        let warning = format!(
            "the items fall into {groups} groups that never met, even through others; \
             items of different groups are not comparable"
        );
        let board = Leaderboard {
            items: entries.iter().map(ranked).collect(),
            groups,
            warnings: (groups > 1).then_some(warning).into_iter().collect(),
            preference: listing.preference(),
            model_version: listing.model().version.clone(),
        };
        Rendered::new(&board, self.format)
    }
}

/// Items best first, with intervals
#[utoipa::path(get, path = "/leaderboard", tag = "analytics", params(LeaderboardQuery),
    responses((status = 200, description = "The standings", content((Leaderboard = "application/json"), (String = "text/csv")))))]
pub async fn leaderboard(
    State(app): State<App>,
    principal: Principal,
    Query(query): Query<LeaderboardQuery>,
) -> Result<Response, Problem> {
    answer(app, principal, query).await
}
