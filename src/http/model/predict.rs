//! POST /predict: where items would rank, under the caller's own loss.

use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::loss::{WireLoss, effort_with};
use super::question::{Provenance, Question, json};
use super::request::model_request;
use crate::estimator::Loss;
use crate::http::access::Principal;
use crate::http::extract::JsonBody;
use crate::http::{App, Problem, schemas};
use crate::ranking::{Score, WireId};

model_request! {
    #[schema(example = json!({"ratings": {"1": 5, "2": 3, "3": 1}, "items": ["4", "5"], "loss": {"over": 3, "under": 1}}))]
    struct PredictRequest<'a> {
        #[serde(borrow)]
        #[schema(value_type = Vec<schemas::Id>)]
        items: Vec<WireId<'a>>,
        /// `absolute` unless given.
        loss: Option<WireLoss>,
    }
}

#[derive(Serialize, ToSchema)]
struct Predictions<'a> {
    /// Ascending: the data's scores (in up to 20 bins if there are over 32); or, if the person or the data has no
    /// ratings, the ranks of the person's own groups, of which 1 is the best. With a `top`, the ranks are its
    /// places, and one more for everything else. By `behaviour`, they are the weights of the events.
    #[schema(value_type = Vec<f64>)]
    levels: Vec<Score>,
    /// In the order asked.
    predictions: Vec<Prediction<'a>>,
    #[serde(flatten)]
    #[schema(inline)]
    provenance: Provenance<'a>,
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({"item": "4", "level": 5, "expected_loss": 0.58, "mean": 4.42, "distribution": [0.0, 0.02, 0.09, 0.34, 0.55]}))]
struct Prediction<'a> {
    item: &'a str,
    /// The level of least expected loss. Of equal ones, it is the nearest to `mean`.
    #[schema(value_type = f64)]
    level: Score,
    expected_loss: f64,
    mean: f64,
    /// The probability of each of `levels`.
    distribution: Vec<f64>,
    /// Present if the person has this item: their rating, the rank of its group, or the weight of their deepest event.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    own: Option<Score>,
}

/// Where items would rank for a person
///
/// Gives each item's distribution over the levels, and the level of least expected loss.
#[utoipa::path(post, path = "/predict", tag = "model", request_body = PredictRequest,
    responses((status = 200, description = "A prediction for each item", body = Predictions)))]
pub async fn predict(State(app): State<App>, principal: Principal, body: JsonBody) -> Result<Response, Problem> {
    let mut request: PredictRequest = body.parse()?;
    let mut question = Question::new(&app, principal, request.take_common()).await?.without_adaptive_options()?;
    let levels = question.levels();
    let loss = request.loss.map_or(Ok(Loss::default()), |loss| loss.checked(&levels, &mut question.warnings))?;
    let (items, effort) = question.asked_items(&app, &request.items, levels.len())?;
    let effort = effort_with(&loss, &levels, effort);
    let answer = question.answer(&app, "predict", effort, move |question, estimator, provenance| {
        let table = loss.on(&levels).map_err(|error| Problem::invalid("loss", error))?;
        let distributions =
            estimator.predict(&question.person, &items, &levels).map_err(|error| question.problem(error))?;
        let provenance = provenance.noting_range(distributions.iter().flatten().copied());
        let prediction = |(&item, distribution): (&u32, Vec<f64>)| {
            let decision = table.decide(&distribution);
            Prediction {
                item: question.listing.id(item),
                level: Score(levels.labels()[decision.level]),
                expected_loss: decision.expected_loss,
                mean: levels.mean(&distribution),
                distribution,
                own: levels.own(question.rater(), item).map(Score),
            }
        };
        let predictions = items.iter().zip(distributions).map(prediction).collect();
        json(&Predictions { levels: levels.labels().iter().copied().map(Score).collect(), predictions, provenance })
    });
    answer.await
}
