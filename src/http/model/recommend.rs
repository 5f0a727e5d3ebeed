//! POST /recommend: what to show next.

use std::fmt;

use axum::extract::State;
use axum::response::Response;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use super::filters::{Filters, ascending, per_tag};
use super::loss::{WireLoss, effort_with};
use super::question::{Provenance, Question, json, listed_item};
use super::related::{Counts, Related};
use super::request::{Common, EstimatorName, model_request};
use crate::engine::Listing;
use crate::estimator::adaptive::{Relation, diversified};
use crate::estimator::{Estimator, EventRules, Levels, ListOrder, ListQuery, Loss, Recommendation};
use crate::http::access::Principal;
use crate::http::extract::JsonBody;
use crate::http::queues::Effort;
use crate::http::{App, Problem, schemas};
use crate::ranking::{Score, Time, WireId};

const DEFAULT_LIMIT: usize = 10;

/// `next` orders by `p_pick`, less the cost of a bad outcome, and `preference` by `p_like` alone. `popular` is what
/// everybody takes lately. With `item`, `alike`, `together` and `next` are the lists of GET /items/{id}/similar.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum By {
    Next,
    Preference,
    Popular,
    Alike,
    Together,
}

/// The request's `item`, and how the list is to bear on it.
fn relation(question: &Question, item: Option<WireId>, by: Option<By>) -> Result<Option<(u32, Relation)>, Problem> {
    let Some(id) = item else {
        return match by {
            Some(By::Alike | By::Together) => Err(Problem::invalid("by", "`alike` and `together` need an `item`")),
            _ => Ok(None),
        };
    };
    let relation = match by {
        None | Some(By::Alike) => Relation::Alike,
        Some(By::Together) => Relation::Together,
        Some(By::Next) => Relation::Next,
        Some(_) => return Err(Problem::invalid("by", "with an `item` it is `alike`, `together` or `next`")),
    };
    if question.estimator != EstimatorName::Adaptive {
        return Err(Problem::invalid("item", "it is only for `estimator` `adaptive`; choose that, or leave it out"));
    }
    Ok(Some((listed_item(&question.listing, "item", &id)?, relation)))
}

/// Tags that an item must all have; or `true`, to ask that of `tags`.
#[derive(ToSchema)]
#[serde(untagged)]
enum AllTags {
    These(Vec<String>),
    OfTags(bool),
}

/// serde's `untagged` would first copy the whole value, whatever its shape.
struct AllTagsVisitor;

impl<'de> Visitor<'de> for AllTagsVisitor {
    type Value = AllTags;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an array of tags, or true to require all of `tags`")
    }

    fn visit_bool<E>(self, of_tags: bool) -> Result<AllTags, E> {
        Ok(AllTags::OfTags(of_tags))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, tags: A) -> Result<AllTags, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(tags)).map(AllTags::These)
    }
}

impl<'de> Deserialize<'de> for AllTags {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AllTagsVisitor)
    }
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
        all_tags: Option<AllTags>,
        /// No more items than this with any one tag, counted from the top of the whole list.
        #[schema(minimum = 1)]
        max_per_tag: Option<usize>,
        /// Only items that at least this many users have rated or interacted with.
        min_ratings: Option<u32>,
        /// Answer for an unknown `user` as for nobody in particular, instead of with 404.
        fallback: Option<bool>,
        /// Let the person's own items compete: "buy it again".
        include_ranked: Option<bool>,
        /// A kind of event, such as `purchase`. `p_pick` is then the chance that their next event of that kind is on
        /// the item, and what they have only viewed or carted competes.
        goal: Option<String>,
        /// Only events of these kinds, and refusals, take one of their own items off the list.
        exclude_events: Option<Vec<String>>,
        /// Leaves out an item that they have been shown so often since they last acted on it.
        #[schema(minimum = 1)]
        max_impressions: Option<u32>,
        /// Add `because` to each item.
        explain: Option<bool>,
        /// List the items that go with this one. A person reorders them.
        #[serde(borrow)]
        #[schema(value_type = Option<schemas::Id>)]
        item: Option<WireId<'a>>,
        /// `next` unless given, or `alike` with an `item`.
        by: Option<By>,
        /// The moment of the request. It is now unless given, or the log's clock where that is over a day old.
        #[schema(value_type = Option<schemas::Moment>)]
        time: Option<Time>,
        /// Adds each item's `level` and `expected_loss`, as /predict gives them. It does not change the list.
        loss: Option<WireLoss>,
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
#[schema(example = json!({"item": "17", "title": "The Salt Lantern", "score": 0.011, "p_pick": 0.013, "p_like": 0.87, "reason": "similar"}))]
struct Recommended<'a> {
    item: &'a str,
    title: Option<String>,
    /// What the list is ordered by.
    score: f64,
    /// That this is the next item that they interact with.
    p_pick: f64,
    /// That they would put it in their upper half or, by `behaviour`, go beyond a look. Null with no preferences.
    #[schema(required)]
    p_like: Option<f64>,
    /// With `item`: as GET /items/{id}/similar gives it.
    #[serde(skip_serializing_if = "Option::is_none")]
    similarity: Option<f32>,
    #[serde(flatten)]
    #[schema(inline)]
    counts: Counts,
    /// With `loss`: the level of least expected loss.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    level: Option<Score>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected_loss: Option<f64>,
    /// Under `adaptive`: `popular`, `trending`, `similar`, `often next`, `bought before`, `seen before`, `rated
    /// before`, `new`, `their taste`, `well liked` or `other`.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    /// Up to three of the person's own items that raise this one well above its chance with everybody.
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

fn describe(listing: &Listing, entry: Recommendation, explain: bool) -> Recommended<'_> {
    let cause = |(item, weight): (u32, f64)| Reason { item: listing.id(item), title: listing.title(item), weight };
    let Recommendation { item, score, p_pick, p_like, reason, because } = entry;
    let because = explain.then(|| because.into_iter().filter(|cause| listing.is_listed(cause.0)).map(cause).collect());
    let reason = reason.map(|reason| reason.label());
    Recommended {
        item: listing.id(item),
        title: listing.title(item),
        score,
        p_pick,
        p_like,
        similarity: None,
        counts: Counts::default(),
        level: None,
        expected_loss: None,
        reason,
        because,
    }
}

/// Gives each of `entries`, which describe `items`, its level under the loss.
fn add_levels(
    question: &Question,
    estimator: &dyn Estimator,
    (loss, levels): (&Loss, &Levels),
    items: &[u32],
    entries: &mut [Recommended],
) -> Result<(), Problem> {
    let table = loss.on(levels).map_err(|error| Problem::invalid("loss", error))?;
    let distributions = estimator.predict(&question.person, items, levels).map_err(|error| question.problem(error))?;
    for (entry, distribution) in entries.iter_mut().zip(distributions) {
        let decision = table.decide(&distribution);
        entry.level = Some(Score(levels.labels()[decision.level]));
        entry.expected_loss = Some(decision.expected_loss);
    }
    Ok(())
}

/// What to show a person next
///
/// Filters apply before the cut. With no person, the list is the population's.
#[utoipa::path(post, path = "/recommend", tag = "model", request_body = RecommendRequest,
    responses((status = 200, description = "The best items first; ties break by id", body = Recommendations)))]
pub async fn recommend(State(app): State<App>, principal: Principal, body: JsonBody) -> Result<Response, Problem> {
    let mut request: RecommendRequest = body.parse()?;
    let limit = request.limit.unwrap_or(DEFAULT_LIMIT);
    let offset = request.offset.unwrap_or(0);
    Problem::check_limit("limit", limit, app.limits().list_length, "list_length")?;
    let common = Common { fallback: request.fallback.unwrap_or(false), ..request.take_common() };
    let mut question = Question::new(&app, principal, common).await?.without_adaptive_options()?;
    question.is_personal = !question.person.is_anonymous();
    let mut items = |ids: Vec<WireId>| ascending(ids.iter().filter_map(|id| question.optional_item(id)));
    let tags = request.tags.unwrap_or_default();
    let all_tags = match request.all_tags {
        Some(AllTags::These(tags)) => tags,
        Some(AllTags::OfTags(true)) => tags.clone(),
        Some(AllTags::OfTags(false)) | None => Vec::new(),
    };
    let filters = Filters {
        excluded: items(request.exclude.unwrap_or_default()),
        candidates: request.candidates.map(items),
        any_tags: tags.into_iter().collect(),
        all_tags: all_tags.into_iter().collect(),
        excluded_tags: request.exclude_tags.into_iter().flatten().collect(),
        min_ratings: request.min_ratings.unwrap_or(0),
        max_per_tag: per_tag(request.max_per_tag)?,
    };
    let relation = relation(&question, request.item, request.by)?;
    let order = match request.by {
        None | Some(By::Next | By::Alike | By::Together) => ListOrder::Next,
        Some(By::Preference) => ListOrder::Preference,
        Some(By::Popular) => ListOrder::Popular,
    };
    let time = request.time;
    let rules = question.listing.event_rules(
        request.goal.as_deref(),
        request.exclude_events.as_deref(),
        request.max_impressions,
    );
    let rules = rules.map_err(|error| Problem::invalid(error.field, error.cause))?;
    if question.estimator != EstimatorName::Adaptive && (order == ListOrder::Popular || rules != *EventRules::NONE) {
        let detail =
            "`by` `popular`, `goal`, `exclude_events` and `max_impressions` are only for `adaptive`; choose that";
        return Err(Problem::invalid("estimator", detail));
    }
    if order == ListOrder::Preference {
        question.listing.orderings().map_err(|error| Problem::from(error).at("by"))?;
    }
    let include_ranked = request.include_ranked.unwrap_or(false);
    let explain = request.explain.unwrap_or(false);
    let count = limit.saturating_add(offset).min(question.listing.len());
    let scanned =
        if filters.is_selective() || order == ListOrder::Preference { question.listing.len() / 20 } else { 0 };
    let mut effort = match scanned + count * if explain { 50 + question.person.len() / 10 } else { 1 } {
        0..=1000 => Effort::Instant,
        1001..=100_000 => Effort::Short,
        _ => Effort::Long,
    };
    if relation.is_some() {
        effort = effort.max(Effort::Short);
    }
    let mut decision = None;
    if let Some(loss) = request.loss {
        question.listing.orderings().map_err(|error| Problem::from(error).at("loss"))?;
        let levels = question.levels();
        let loss = loss.checked(&levels, &mut question.warnings)?;
        let cells = limit.min(count) * levels.len();
        Problem::check_limit("limit", cells, app.limits().answer_cells, "answer_cells")?;
        effort = effort_with(&loss, &levels, effort.max(Effort::of_cells(cells)));
        decision = Some((loss, levels));
    }
    let answer = question.answer(&app, "recommend", effort, move |question, estimator, provenance| {
        let listing = &question.listing;
        let candidates = filters.candidates.as_deref();
        let allowed = &|item| filters.allow(listing, item);
        let query = ListQuery { count, order, include_ranked, time, rules: &rules, explain, candidates, allowed };
        let related = relation.map(|(item, relation)| Related::new(listing, item, relation)).transpose()?;
        let list = match (&related, filters.max_per_tag) {
            (Some(related), _) => related.list(estimator, &question.person, &filters, &query),
            (None, None) => estimator.recommend(&question.person, &query),
            (None, Some(_)) => diversified(estimator, &question.person, query, |list| {
                filters.varied(listing, list.iter().map(|entry| entry.item), count)
            }),
        };
        let page = list.map_err(|error| question.problem(error))?.into_iter().skip(offset).take(limit);
        let (indices, mut items): (Vec<u32>, Vec<_>) =
            page.map(|entry| (entry.item, describe(listing, entry, explain))).unzip();
        if let Some(related) = &related {
            for (entry, &item) in items.iter_mut().zip(&indices) {
                entry.similarity = Some(related.similarity(item));
                entry.counts = related.counts(item);
            }
        }
        if let Some((loss, levels)) = &decision {
            add_levels(question, estimator, (loss, levels), &indices, &mut items)?;
        }
        let provenance =
            provenance.noting_range(items.iter().flat_map(|item| [item.p_pick, item.p_like.unwrap_or(0.0)]));
        json(&Recommendations { items, provenance })
    });
    answer.await
}
