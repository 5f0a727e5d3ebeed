//! GET /items/{id}/similar: an item's nearest neighbours.

use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::answer::{Answer, NamedItem, Rendered};
use super::choice::analysis_query;
use super::sheet::Sheet;
use crate::engine::Listing;
use crate::estimator::adaptive::Relation;
use crate::http::access::Principal;
use crate::http::extract::{PathId, Query};
use crate::http::model::filters::{Filters, ascending, per_tag};
use crate::http::model::question::{listed_item, notation_problem};
use crate::http::queues::Effort;
use crate::http::{App, Problem};
use crate::numeric::select::{descending_key, largest};
use crate::ranking::notation;

const DEFAULT_LIMIT: usize = 10;

/// `alike` (the default): the same people take them, and feel the same about them. `together`: taken with it.
/// `next`: taken soon after it.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum SimilarBy {
    Alike,
    Together,
    Next,
}

analysis_query! {
    /// Look only among this many of the most ranked items.
    struct SimilarQuery {
        /// 10 unless given.
        limit: Option<usize>,
        offset: Option<usize>,
        #[param(inline)]
        by: Option<SimilarBy>,
        /// Never these items. This and the other lists have commas between, or are repeated.
        exclude: Option<Vec<String>>,
        /// Only these items.
        candidates: Option<Vec<String>>,
        /// Only items with at least one of these tags.
        tags: Option<Vec<String>>,
        /// Only items with all of these tags.
        all_tags: Option<Vec<String>>,
        /// No item with any of these tags.
        exclude_tags: Option<Vec<String>>,
        /// No more items than this with any one tag, counted from the top of the whole list.
        #[param(minimum = 1)]
        max_per_tag: Option<usize>,
        /// Only items that at least this many users have rated or taken.
        min_ratings: Option<u32>,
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
    /// The nearest first. Empty if nobody took the item and it reads like no other.
    items: Vec<SimilarItem>,
    model_version: String,
}

#[derive(Serialize, ToSchema)]
struct SimilarItem {
    #[serde(flatten)]
    #[schema(inline)]
    named: NamedItem,
    /// From −1 to 1, and nearer 0 for an item with few users. From 0 to 1 for `together` and `next`.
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

impl SimilarQuery {
    fn filters(&self, app: &App, listing: &Listing) -> Result<Filters, Problem> {
        let items = |field: &str, lists: &[String]| {
            let parse = |list: &String| notation::parse_list(list).map_err(|error| notation_problem(field, error));
            let ids = lists.iter().map(parse).collect::<Result<Vec<_>, _>>()?.concat();
            Ok::<_, Problem>(ascending(ids.iter().filter_map(|id| listing.index(id))))
        };
        let tags = |lists: &Option<Vec<String>>| -> Vec<String> {
            let tags = lists.iter().flatten().flat_map(|list| list.split(','));
            tags.map(str::trim).filter(|tag| !tag.is_empty()).map(str::to_owned).collect()
        };
        let mut candidates = self.candidates.as_ref().map(|lists| items("candidates", lists)).transpose()?;
        if self.top.is_some() || self.among.is_some() {
            let mut chosen = self.choice().items(app, listing, 0)?;
            chosen.retain(|item| candidates.as_ref().is_none_or(|given| given.binary_search(item).is_ok()));
            candidates = Some(chosen);
        }
        Ok(Filters {
            excluded: items("exclude", self.exclude.as_deref().unwrap_or_default())?,
            candidates,
            any_tags: tags(&self.tags).into_iter().collect(),
            all_tags: tags(&self.all_tags).into_iter().chain(self.tag.clone()).collect(),
            excluded_tags: tags(&self.exclude_tags).into_iter().collect(),
            min_ratings: self.min_ratings.unwrap_or(0),
            max_per_tag: per_tag(self.max_per_tag)?,
        })
    }
}

/// The first `count` items by their scores that pass the filters. A score of NaN is no relation at all.
fn nearest(listing: &Listing, scores: &[f32], filters: &Filters, count: usize) -> Vec<u32> {
    let keys: Vec<f32> = scores.iter().map(|score| score.max(f32::MIN)).collect();
    let mut reach = count.saturating_mul(4).saturating_add(64);
    loop {
        let mut items = largest(&keys, reach);
        items.retain(|&item| !scores[item as usize].is_nan());
        let is_all = items.len() < reach;
        items.retain(|&item| filters.allow(listing, item));
        items.sort_unstable_by_key(|&item| descending_key(scores[item as usize], item));
        let kept = filters.varied(listing, items.into_iter(), count);
        if kept.len() == count || is_all {
            return kept;
        }
        reach = reach.saturating_mul(16);
    }
}

/// The items most like one
///
/// Or those taken with it, or after it. A new item is placed by its text.
#[utoipa::path(get, path = "/items/{id}/similar", tag = "analytics", params(("id" = String, Path, example = "1"), SimilarQuery),
    responses((status = 200, description = "The nearest items; ties break by id", content((SimilarItems = "application/json"), (String = "text/csv")))))]
pub async fn similar(
    State(app): State<App>,
    principal: Principal,
    PathId(id): PathId,
    Query(query): Query<SimilarQuery>,
) -> Result<Response, Problem> {
    let limit = query.limit.unwrap_or(DEFAULT_LIMIT);
    Problem::check_limit("limit", query.limit.unwrap_or(0), app.limits().list_length, "list_length")?;
    let listing = app.listing(principal).await?;
    let item = listed_item(&listing, "id", &id)?;
    let relation = match query.by {
        None | Some(SimilarBy::Alike) => Relation::Alike,
        Some(SimilarBy::Together) => Relation::Together,
        Some(SimilarBy::Next) => Relation::Next,
    };
    let queue = app.queues.of("similar", Effort::Short, principal);
    let work = move || {
        let filters = query.filters(&app, &listing)?;
        let model = listing.model();
        let offset = query.offset.unwrap_or(0);
        let scores = model.adaptive.relatives(item, relation, listing.new_items()).ok_or_else(|| {
            let detail = "`by=next` needs events in time order, and the data has none; `by=together` works without";
            Problem::unprocessable("no_order", detail).at("by")
        })?;
        let page = nearest(&listing, &scores, &filters, limit.saturating_add(offset)).into_iter().skip(offset);
        let items = page
            .map(|other| SimilarItem { named: NamedItem::listed(&listing, other), similarity: scores[other as usize] });
        let answer = SimilarItems {
            named: NamedItem::listed(&listing, item),
            items: items.collect(),
            model_version: model.version.clone(),
        };
        Ok(Rendered::new(&answer, query.format)?.respond(&listing.snapshot))
    };
    queue.compute(work).await
}
