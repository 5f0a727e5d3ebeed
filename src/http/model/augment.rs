//! POST /augment: where items would fall in a person's own ranking.

use std::collections::HashSet;

use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::question::{Provenance, Question, json};
use super::request::model_request;
use crate::estimator::Augmentation;
use crate::http::access::Principal;
use crate::http::extract::JsonBody;
use crate::http::{App, Problem, schemas};
use crate::ranking::WireId;

model_request! {
    #[schema(example = json!({"ranking": "3 > 2,9", "items": ["8"]}))]
    struct AugmentRequest<'a> {
        /// Items that are not in the person's ranking, or in their `top` if they have one.
        #[serde(borrow)]
        #[schema(value_type = Vec<schemas::Id>)]
        items: Vec<WireId<'a>>,
    }
}

#[derive(Serialize, ToSchema)]
struct Augmentations<'a> {
    /// The person's L tie groups, best first. If they have a `top`, it is that list alone.
    ranking: Vec<Vec<&'a str>>,
    augmentations: Vec<Placing<'a>>,
    #[serde(flatten)]
    #[schema(inline)]
    provenance: Provenance<'a>,
}

/// `gaps` and `among` together sum to 1.
#[derive(Serialize, ToSchema)]
#[schema(example = json!({"item": "8", "gaps": [0.4, 0.3, 0.1], "among": [0.0, 0.2]}))]
struct Placing<'a> {
    item: &'a str,
    /// L + 1 probabilities: above everything, between each two groups, below everything.
    gaps: Vec<f64>,
    /// L probabilities: below one item of a group and above another.
    among: Vec<f64>,
}

/// Where items would fall in a person's ranking
#[utoipa::path(post, path = "/augment", tag = "model", request_body = AugmentRequest,
    responses((status = 200, description = "The probability of every place, for each item", body = Augmentations)))]
pub async fn augment(State(app): State<App>, principal: Principal, body: JsonBody) -> Result<Response, Problem> {
    let mut request: AugmentRequest = body.parse()?;
    let question = Question::new(&app, principal, request.take_common()).await?.without_adaptive_options()?;
    let groups = question.rater().listed_groups();
    let (items, effort) = question.asked_items(&app, &request.items, 2 * groups.len() + 1)?;
    let listed: HashSet<&u32> = groups.iter().flatten().collect();
    if let Some(&item) = items.iter().find(|item| listed.contains(item)) {
        let id = question.listing.id(item);
        return Err(Problem::invalid(
            "items",
            format!("the person has already ranked {id:?}; leave it out of one or the other"),
        ));
    }
    let answer = question.answer(&app, "augment", effort, move |question, estimator, provenance| {
        let id = |&item: &u32| question.listing.id(item);
        let placed = estimator.augment(&question.person, &items).map_err(|error| question.problem(error))?;
        let provenance =
            provenance.noting_range(placed.iter().flat_map(|own| own.gaps.iter().chain(&own.among)).copied());
        let placing = |(item, Augmentation { gaps, among })| Placing { item: id(item), gaps, among };
        let ranking = groups.iter().map(|group| group.iter().map(id).collect()).collect();
        json(&Augmentations { ranking, augmentations: items.iter().zip(placed).map(placing).collect(), provenance })
    });
    answer.await
}
