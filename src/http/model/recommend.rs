//! POST /recommend: what to show next.

use std::collections::HashSet;

use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::question::{Effort, Provenance, Question, json};
use super::request::model_request;
use crate::engine::Snapshot;
use crate::estimator::{ListOrder, ListQuery, Recommendation};
use crate::http::access::Caller;
use crate::http::extract::JsonBody;
use crate::http::{App, Problem, schemas};
use crate::ranking::WireId;

const DEFAULT_LIMIT: usize = 10;

/// `next` orders by `p_pick` times `p_like`, and `preference` by `p_like` alone.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum By {
    Next,
    Preference,
}

model_request! {
    #[schema(example = json!({"ratings": {"1": 5, "2": 3, "3": 1}, "limit": 3, "explain": true}))]
    struct RecommendRequest<'a> {
        /// 10 unless given.
        limit: Option<usize>,
        offset: Option<usize>,
        /// Never these items.
        #[serde(borrow)]
        #[schema(value_type = Option<Vec<schemas::Id>>)]
        exclude: Option<Vec<WireId<'a>>>,
        /// Only these items.
        #[serde(borrow)]
        #[schema(value_type = Option<Vec<schemas::Id>>)]
        candidates: Option<Vec<WireId<'a>>>,
        /// Only items with at least one of these tags.
        tags: Option<Vec<String>>,
        /// No item with any of these tags.
        exclude_tags: Option<Vec<String>>,
        /// Let the person's own items compete, as though they could be taken again.
        include_ranked: Option<bool>,
        /// Add `because` to each item.
        explain: Option<bool>,
        by: Option<By>,
    }
}

#[derive(Serialize, ToSchema)]
struct Recommendations<'a> {
    items: Vec<Recommended<'a>>,
    #[serde(flatten)]
    #[schema(inline)]
    provenance: Provenance<'a>,
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({"item": "17", "title": "The Salt Lantern", "score": 0.011, "p_pick": 0.013, "p_like": 0.87}))]
struct Recommended<'a> {
    item: &'a str,
    title: Option<String>,
    /// What the list is ordered by.
    score: f64,
    /// That this is the next item they take.
    p_pick: f64,
    /// That they would put it in their upper half.
    p_like: f64,
    /// Up to three of the person's own items that count most for this one.
    #[serde(skip_serializing_if = "Option::is_none")]
    because: Option<Vec<Reason<'a>>>,
}

#[derive(Serialize, ToSchema)]
struct Reason<'a> {
    item: &'a str,
    title: Option<String>,
    /// Its share of all that speaks for the recommendation.
    weight: f64,
}

struct Filters {
    excluded: Option<HashSet<u32>>,
    candidates: Option<HashSet<u32>>,
    tags: HashSet<String>,
    excluded_tags: HashSet<String>,
}

impl Filters {
    fn allow(&self, snapshot: &Snapshot, item: u32) -> bool {
        let any_of = |wanted: &HashSet<String>, tags: &[String]| tags.iter().any(|tag| wanted.contains(tag));
        self.candidates.as_ref().is_none_or(|candidates| candidates.contains(&item))
            && self.excluded.as_ref().is_none_or(|excluded| !excluded.contains(&item))
            && snapshot.item(item).is_some_and(|item| {
                !item.hidden
                    && (self.tags.is_empty() || any_of(&self.tags, &item.tags))
                    && !any_of(&self.excluded_tags, &item.tags)
            })
    }
}

fn describe(snapshot: &Snapshot, entry: Recommendation, explain: bool) -> Recommended<'_> {
    let reason =
        |(item, weight): (u32, f64)| Reason { item: snapshot.item_id(item), title: snapshot.title(item), weight };
    let Recommendation { item, score, p_pick, p_like, because } = entry;
    let because =
        explain.then(|| because.into_iter().filter(|reason| snapshot.is_listed(reason.0)).map(reason).collect());
    Recommended { item: snapshot.item_id(item), title: snapshot.title(item), score, p_pick, p_like, because }
}

/// What to show a person next
///
/// Filters apply before the cut. With no person, the list is the population's.
#[utoipa::path(post, path = "/recommend", tag = "model", security((), ("key" = [])), request_body = RecommendRequest,
    responses((status = 200, description = "The best items first; ties break by id", body = Recommendations)))]
pub async fn recommend(State(app): State<App>, caller: Caller, body: JsonBody) -> Result<Response, Problem> {
    let mut request: RecommendRequest = body.parse()?;
    let (limit, offset) = (request.limit.unwrap_or(DEFAULT_LIMIT), request.offset.unwrap_or(0));
    Problem::check_limit("limit", limit, app.limits().list_length, "list_length")?;
    let mut question = Question::new(&app, caller, request.take_common()).await?.without_adaptive_options()?;
    let mut items = |field: &str, ids: Option<Vec<WireId>>| {
        Problem::check_limit(field, ids.as_ref().map_or(0, Vec::len), app.limits().person_items, "person_items")
            .map(|()| ids.map(|ids| ids.iter().filter_map(|id| question.optional_item(id)).collect()))
    };
    let filters = Filters {
        excluded: items("exclude", request.exclude)?,
        candidates: items("candidates", request.candidates)?,
        tags: request.tags.into_iter().flatten().collect(),
        excluded_tags: request.exclude_tags.into_iter().flatten().collect(),
    };
    let order = if matches!(request.by, Some(By::Preference)) { ListOrder::Preference } else { ListOrder::Next };
    let (include_ranked, explain) = (request.include_ranked.unwrap_or(false), request.explain.unwrap_or(false));
    let count = limit.saturating_add(offset).min(question.snapshot.model.data.item_count());
    let effort = match count * if explain { 1 + question.person.len() / 10 } else { 1 } {
        0..=1000 => Effort::Instant,
        1001..=100_000 => Effort::Short,
        _ => Effort::Long,
    };
    let answer = question.answer(&app, effort, move |question, estimator, provenance| {
        let snapshot = &*question.snapshot;
        let query = ListQuery { count, order, include_ranked, explain, allowed: &|item| filters.allow(snapshot, item) };
        let list = estimator.recommend(&question.person, &query).map_err(|error| question.problem(error))?;
        let items: Vec<_> =
            list.into_iter().skip(offset).take(limit).map(|entry| describe(snapshot, entry, explain)).collect();
        let provenance = provenance.noting_range(items.iter().flat_map(|item| [item.p_pick, item.p_like]));
        json(&Recommendations { items, provenance })
    });
    answer.await
}
