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
use crate::http::model::related::{Counts, Related};
use crate::http::queues::Effort;
use crate::http::{App, Problem};
use crate::ranking::notation;

const DEFAULT_LIMIT: usize = 10;

/// `alike` (the default): the same people take them, and feel the same about them. `together`: in one basket or
/// session with it. `next`: taken at a later time.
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
    #[serde(skip)]
    has_counts: bool,
}

#[derive(Serialize, ToSchema)]
struct SimilarItem {
    #[serde(flatten)]
    #[schema(inline)]
    named: NamedItem,
    /// From −1 to 1, and nearer 0 for an item with few users. From 0 to 1 for `together` and `next`.
    similarity: f32,
    #[serde(flatten)]
    #[schema(inline)]
    counts: Counts,
}

impl Answer for SimilarItems {
    const NAME: &str = "similar";

    fn sheet(&self) -> Sheet {
        let more: &[&str] = if self.has_counts { &["support", "probability", "lift"] } else { &[] };
        let mut sheet = Sheet::new(["item", "title", "tags", "similarity"].iter().chain(more).copied());
        for SimilarItem { named, similarity, counts } in &self.items {
            sheet.item(named).numbers([f64::from(*similarity)]);
            if self.has_counts {
                for count in [counts.support.map(f64::from), counts.probability, counts.lift] {
                    sheet.optional_number(count);
                }
            }
            sheet.end_row();
        }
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
        let related = Related::new(&listing, item, relation)?;
        let page = related.nearest(&filters, limit.saturating_add(offset)).into_iter().skip(offset);
        let items = page.map(|other| SimilarItem {
            named: NamedItem::listed(&listing, other),
            similarity: related.similarity(other),
            counts: related.counts(other),
        });
        let answer = SimilarItems {
            named: NamedItem::listed(&listing, item),
            items: items.collect(),
            model_version: model.version.clone(),
            has_counts: relation != Relation::Alike,
        };
        Ok(Rendered::new(&answer, query.format)?.respond(&listing.snapshot))
    };
    queue.compute(work).await
}
