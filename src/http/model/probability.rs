//! GET and POST /probability: how likely any ordering is.

use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::question::{Provenance, Question, json, notation_problem, required_item};
use super::request::{Common, EstimatorName, TextOr, model_request};
use crate::estimator::EstimatorError;
use crate::http::access::Principal;
use crate::http::extract::{JsonBody, Query};
use crate::http::queues::Effort;
use crate::http::{App, Problem, schemas};
use crate::ranking::{Ordering, PreferenceSource, WireId, notation};

/// An event in the notation, such as `a,b > c > *`; or several, which must all hold.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
enum Events {
    One(String),
    All(Vec<String>),
}

model_request! {
    #[schema(example = json!({"event": "8 > 3 > 2", "given": ["3 > 2"], "ratings": {"1": 5, "4": 2}}))]
    struct ProbabilityRequest<'a> {
        #[schema(value_type = Events)]
        event: TextOr<String>,
        #[schema(value_type = Option<Events>)]
        given: Option<TextOr<String>>,
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ProbabilityQuery {
    /// In the notation, such as `a,b > c > *`. Repeat it for "and".
    #[param(example = json!(["8>3>2"]))]
    event: Vec<String>,
    /// Restricts the question to everyone for whom this holds. Repeat it for "and".
    #[serde(default)]
    #[param(required = false, example = json!(["3>2"]))]
    given: Vec<String>,
    /// Ask about this stored user instead of the population. Needs the key.
    user: Option<String>,
    #[param(value_type = Option<schemas::PreferenceSource>)]
    preference: Option<PreferenceSource>,
    #[param(inline)]
    estimator: Option<EstimatorName>,
    /// For `adaptive`, above 0 and at most 1. For `triangular`, in Kendall's tau.
    bandwidth: Option<f64>,
    /// For `triangular`: the paper's modified kernel, which can go below zero.
    signed: Option<bool>,
    /// The items that make up the universe, with commas between.
    among: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({"probability": 0.31, "log_probability": -1.17, "support": 412, "personalised": false,
    "unknown_items": [], "estimator": "adaptive", "model_version": "5d0c8e1f2a9b3c47"}))]
struct Chance<'a> {
    probability: f64,
    /// Finite even where `probability` underflows to 0. Null if the event is impossible, or its value negative.
    log_probability: Option<f64>,
    /// Present when the sum runs over a sample: for one person, or with more users than `model.sampled_users`.
    #[serde(skip_serializing_if = "Option::is_none")]
    standard_error: Option<f64>,
    /// How many users ranked or compared every item named. Without the key, it is 0 if one of them is rare.
    support: usize,
    #[serde(flatten)]
    #[schema(inline)]
    provenance: Provenance<'a>,
}

/// The probability of an event
///
/// `given` asks about everyone for whom an event holds. A person says more: that they chose those items.
#[utoipa::path(get, path = "/probability", tag = "model", params(ProbabilityQuery),
    responses((status = 200, description = "The probability", body = Chance)))]
pub async fn get_probability(
    State(app): State<App>,
    principal: Principal,
    Query(query): Query<ProbabilityQuery>,
) -> Result<Response, Problem> {
    let ProbabilityQuery { event, given, user, preference, estimator, bandwidth, signed, among } = query;
    let user = user.map(|user| WireId(user.into()));
    let among = among.map(TextOr::Text);
    let question = Question::new(
        &app,
        principal,
        Common { user, preference, estimator, bandwidth, signed, among, ..Common::default() },
    )
    .await?;
    answer(&app, question, &event, &given).await
}

/// The probability of an event, for any person
#[utoipa::path(post, path = "/probability", tag = "model", request_body = ProbabilityRequest,
    responses((status = 200, description = "The probability", body = Chance)))]
pub async fn post_probability(
    State(app): State<App>,
    principal: Principal,
    body: JsonBody,
) -> Result<Response, Problem> {
    let mut request: ProbabilityRequest = body.parse()?;
    let question = Question::new(&app, principal, request.take_common()).await?;
    let texts = |field| match field {
        TextOr::Text(text) => vec![text],
        TextOr::Array(texts) => texts,
    };
    answer(&app, question, &texts(request.event), &request.given.map(texts).unwrap_or_default()).await
}

/// `named` counts the items named so far.
fn resolve(
    app: &App,
    question: &Question,
    field: &str,
    texts: &[String],
    named: &mut usize,
) -> Result<Vec<Ordering>, Problem> {
    let event = |text: &String| {
        let event = notation::parse_ordering(text).map_err(|error| notation_problem(field, error))?;
        *named += event.named().count();
        Problem::check_limit(field, *named, app.limits().event_items, "event_items")?;
        let event = event.try_map(|id| required_item(&question.listing.snapshot, field, id))?;
        let outside =
            |item: &u32| question.options.among.as_ref().is_some_and(|among| among.binary_search(item).is_err());
        let stray = event.named().copied().find(outside);
        stray.map_or(Ok(event), |item| Err(question.problem(EstimatorError::NotAmong(item))))
    };
    texts.iter().map(event).collect()
}

async fn answer(app: &App, question: Question, events: &[String], given: &[String]) -> Result<Response, Problem> {
    if events.is_empty() {
        return Err(Problem::invalid("event", "there is none; name one, such as `a > b`"));
    }
    Problem::check_limit("event", events.len() + given.len(), app.limits().events, "events")?;
    let mut count = 0;
    let events = resolve(app, &question, "event", events, &mut count)?;
    let given = resolve(app, &question, "given", given, &mut count)?;
    let all = || events.iter().chain(&given);
    let mut named: Vec<u32> = all().flat_map(Ordering::named).copied().collect();
    named.sort_unstable();
    named.dedup();
    let effort = match named.len() {
        _ if all().any(|event| event.rest.is_some()) => Effort::Long,
        0..=4 => Effort::Instant,
        5..=8 => Effort::Short,
        _ => Effort::Long,
    };
    let answer = question.answer(app, "probability", effort, move |question, estimator, provenance| {
        let [events, given] = [events, given].map(|orderings| match (question.estimator, &question.options.among) {
            (EstimatorName::Adaptive, Some(among)) => spelled_out(orderings, among),
            _ => orderings,
        });
        let chance =
            estimator.probability(&question.person, &events, &given).map_err(|error| question.problem(error))?;
        json(&Chance {
            probability: chance.value(),
            log_probability: Some(chance.log).filter(|log| log.is_finite() && !chance.negative),
            standard_error: chance.standard_error,
            support: question.support(&named),
            provenance: provenance.noting_range([chance.value()].into_iter()),
        })
    });
    answer.await
}

/// The adaptive estimator's answer on some items does not depend on the others, so `among` only says what `*` is.
fn spelled_out(events: Vec<Ordering>, among: &[u32]) -> Vec<Ordering> {
    let spell = |mut event: Ordering| {
        if let Some(group) = event.rest.take() {
            let named: std::collections::HashSet<u32> = event.named().copied().collect();
            event.groups[group].extend(among.iter().filter(|item| !named.contains(item)));
            event.groups.retain(|group| !group.is_empty());
        }
        event
    };
    events.into_iter().map(spell).collect()
}
