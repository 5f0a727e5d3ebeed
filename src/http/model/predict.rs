//! POST /predict: where items would rank, under the caller's own loss.

use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::question::{Effort, Provenance, Question, json};
use super::request::{TextOr, model_request};
use crate::estimator::Loss;
use crate::http::access::Caller;
use crate::http::extract::JsonBody;
use crate::http::{App, Problem, schemas};
use crate::ranking::{Score, WireId};

/// `absolute` (the default), `zero_one`, `squared`, `asymmetric` (the paper's matrix, for 0 to 5 stars), or a matrix
/// with predicted levels as rows and true ones as columns, in the order of `levels`.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[schema(as = Loss)]
#[expect(dead_code, reason = "only its schema is used")]
enum LossSchema {
    Name(String),
    Matrix(Vec<Vec<f64>>),
}

model_request! {
    #[schema(example = json!({"ratings": {"1": 5, "2": 3, "3": 1}, "items": ["4", "5"], "loss": "asymmetric"}))]
    struct PredictRequest<'a> {
        #[serde(borrow)]
        #[schema(value_type = Vec<schemas::Id>)]
        items: Vec<WireId<'a>>,
        #[schema(value_type = Option<LossSchema>)]
        loss: Option<TextOr<Vec<f64>>>,
    }
}

#[derive(Serialize, ToSchema)]
struct Predictions<'a> {
    /// Ascending: the data's scores (in up to 20 bins if there are over 32); or, if the person or the data has only
    /// an order, the ranks of the person's own groups, of which 1 is the best.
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
    /// The level of least expected loss.
    #[schema(value_type = f64)]
    level: Score,
    expected_loss: f64,
    mean: f64,
    /// The probability of each of `levels`.
    distribution: Vec<f64>,
    /// Present if the person has this item: their rating, or the rank of its group in their ranking.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    own: Option<Score>,
}

fn loss(field: Option<TextOr<Vec<f64>>>) -> Result<Loss, Problem> {
    match field {
        None => Ok(Loss::default()),
        Some(TextOr::Array(rows)) => Ok(Loss::Matrix(rows)),
        Some(TextOr::Text(name)) => match name.as_str() {
            "absolute" => Ok(Loss::Absolute),
            "zero_one" => Ok(Loss::ZeroOne),
            "squared" => Ok(Loss::Squared),
            "asymmetric" => Ok(Loss::Asymmetric),
            _ => Err(Problem::invalid(
                "loss",
                format!("{name:?} is unknown; use absolute, zero_one, squared, asymmetric or a matrix"),
            )),
        },
    }
}

/// Where items would rank for a person
///
/// Gives each item's distribution over the levels, and the level of least expected loss.
#[utoipa::path(post, path = "/predict", tag = "model", security((), ("key" = [])), request_body = PredictRequest,
    responses((status = 200, description = "A prediction for each item", body = Predictions)))]
pub async fn predict(State(app): State<App>, caller: Caller, body: JsonBody) -> Result<Response, Problem> {
    let mut request: PredictRequest = body.parse()?;
    let question = Question::new(&app, caller, request.take_common()).await?.without_adaptive_options()?;
    let (loss, levels) = (loss(request.loss)?, question.snapshot.model.levels_for(&question.person));
    let (items, effort) = question.asked_items(&app, &request.items, levels.len())?;
    let effort = if matches!(loss, Loss::Matrix(_)) && levels.len() > 64 { Effort::Long } else { effort };
    let answer = question.answer(&app, effort, move |question, estimator, provenance| {
        let table = loss.on(&levels).map_err(|error| Problem::invalid("loss", error))?;
        let distributions =
            estimator.predict(&question.person, &items, &levels).map_err(|error| question.problem(error))?;
        let provenance = provenance.noting_range(distributions.iter().flatten().copied());
        let as_given =
            |value: f64| if question.person.is_scored() { value } else { levels.labels()[levels.position_of(value)] };
        let prediction = |(&item, distribution): (&u32, Vec<f64>)| {
            let decision = table.decide(&distribution);
            Prediction {
                item: question.listing.id(item),
                level: Score(levels.labels()[decision.level]),
                expected_loss: decision.expected_loss,
                mean: levels.mean(&distribution),
                distribution,
                own: question.person.value_of(item).map(|value| Score(as_given(value))),
            }
        };
        let predictions = items.iter().zip(distributions).map(prediction).collect();
        json(&Predictions { levels: levels.labels().iter().copied().map(Score).collect(), predictions, provenance })
    });
    answer.await
}
