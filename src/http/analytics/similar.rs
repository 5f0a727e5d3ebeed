//! GET /items/{id}/similar: an item's nearest neighbours.

use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::answer::{Answer, NamedItem, Rendered};
use super::choice::analysis_query;
use super::sheet::Sheet;
use crate::engine::Snapshot;
use crate::http::extract::{PathId, Query};
use crate::http::model::question::required_item;
use crate::http::{App, Problem};
use crate::numeric::select::descending_key;

const DEFAULT_LIMIT: usize = 10;

analysis_query! {
    /// Look only among this many of the most ranked items.
    struct SimilarQuery {
        /// 10 unless given.
        limit: Option<usize>,
    }
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({
    "item": "8", "title": "The Salt Lantern", "tags": ["Mystery"],
    "items": [{"item": "3", "title": "The Quiet Alibi", "tags": ["Mystery"], "similarity": 0.71}],
    "model_version": "5d0c8e1f2a9b3c47"
}))]
struct SimilarItems {
    #[serde(flatten)]
    #[schema(inline)]
    named: NamedItem,
    /// The nearest first. Empty if nobody ranked the item.
    items: Vec<SimilarItem>,
    model_version: String,
}

#[derive(Serialize, ToSchema)]
struct SimilarItem {
    #[serde(flatten)]
    #[schema(inline)]
    named: NamedItem,
    /// From −1 to 1, and nearer 0 for an item with few ratings.
    similarity: f32,
}

impl Answer for SimilarItems {
    const NAME: &str = "similar";

    fn sheet(&self) -> Sheet {
        let mut sheet = Sheet::new(["item", "title", "tags", "similarity"]);
        self.items.iter().for_each(|entry| sheet.item(&entry.named).numbers([entry.similarity.into()]).end_row());
        sheet
    }
}

fn nearest(snapshot: &Snapshot, item: u32, limit: usize, is_wanted: impl Fn(u32) -> bool) -> SimilarItems {
    let (model, counts) = (&snapshot.model, snapshot.model.data.item_counts());
    let similarities = model.adaptive.similarities(item);
    let is_ranked = |item: u32| counts[item as usize] > 0;
    let mut others: Vec<u32> =
        (0..counts.len() as u32).filter(|&other| other != item && is_ranked(item) && is_ranked(other)).collect();
    others.sort_unstable_by_key(|&other| descending_key(similarities[other as usize], other));
    let entry =
        |other: u32| SimilarItem { named: NamedItem::new(snapshot, other), similarity: similarities[other as usize] };
    let items = others.into_iter().filter(|&other| is_wanted(other)).take(limit).map(entry).collect();
    SimilarItems { named: NamedItem::new(snapshot, item), items, model_version: model.version.clone() }
}

/// The items most like one
///
/// Items are alike if the same people take them, and feel the same about them.
#[utoipa::path(get, path = "/items/{id}/similar", tag = "analytics", params(("id" = String, Path, example = "1"), SimilarQuery),
    responses((status = 200, description = "The nearest items; ties break by id", content((SimilarItems = "application/json"), (String = "text/csv")))))]
pub async fn similar(
    State(app): State<App>,
    PathId(id): PathId,
    Query(query): Query<SimilarQuery>,
) -> Result<Response, Problem> {
    let limit = query.limit.unwrap_or(DEFAULT_LIMIT);
    Problem::check_limit("limit", query.limit.unwrap_or(0), app.limits().list_length, "list_length")?;
    let snapshot = app.engine.snapshot()?;
    let item = required_item(&snapshot, "id", &id)?;
    let is_narrowed = query.top.is_some() || query.among.is_some();
    let chosen = is_narrowed.then(|| query.choice().items(&app, &snapshot, 0)).transpose()?;
    let work = move || {
        let is_wanted = |other: u32| {
            chosen.as_ref().is_none_or(|chosen| chosen.binary_search(&other).is_ok())
                && query.choice().admits(&snapshot, other)
        };
        Ok(Rendered::new(&nearest(&snapshot, item, limit, is_wanted), query.format)?.respond(&snapshot))
    };
    app.lanes.short.compute(work).await
}
