//! The `loss` of a request.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use utoipa::ToSchema;

use crate::estimator::{Levels, Loss};
use crate::http::Problem;
use crate::http::queues::Effort;

const MAX_COST: f64 = 1e9;
/// A matrix with more levels than this takes a while for each item.
const SMALL_MATRIX: usize = 64;

/// The cost of each unit of the scale by which a level is too high, and too low. Among ranks, 1 is the highest.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"over": 3, "under": 1}))]
pub struct OverUnder {
    #[schema(minimum = 0, maximum = 1_000_000_000)]
    over: f64,
    #[schema(minimum = 0, maximum = 1_000_000_000)]
    under: f64,
}

/// `absolute`, `zero_one`, `squared` or `asymmetric`; the costs `over` and `under`; or a matrix with predicted levels
/// as rows and true ones as columns, in the order of `levels`. `asymmetric` is the paper's matrix for 0 to 5 stars,
/// which only tells bad from good and answers 2 or 3.
#[derive(ToSchema)]
#[serde(untagged)]
#[schema(as = Loss)]
pub enum WireLoss {
    Name(String),
    Costs(OverUnder),
    Matrix(Vec<Vec<f64>>),
}

/// Unlike serde's `untagged`, it keeps the error of the form that was meant.
struct LossVisitor;

impl<'de> Visitor<'de> for LossVisitor {
    type Value = WireLoss;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(r#"a name, costs such as {"over": 3, "under": 1}, or a matrix"#)
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<WireLoss, E> {
        Ok(WireLoss::Name(name.to_owned()))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<WireLoss, A::Error> {
        OverUnder::deserialize(MapAccessDeserializer::new(map)).map(WireLoss::Costs)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, rows: A) -> Result<WireLoss, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(rows)).map(WireLoss::Matrix)
    }
}

impl<'de> Deserialize<'de> for WireLoss {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(LossVisitor)
    }
}

/// `asymmetric` for these levels. Where they are not stars it is still answered, with a warning.
fn asymmetric(levels: &Levels, warnings: &mut Vec<String>) -> Loss {
    const COSTS: &str = r#"{"over": 3, "under": 1}"#;
    let problem = "`asymmetric` is the paper's matrix for 0 to 5 stars, and these levels are not stars";
    if Loss::Asymmetric.on(levels).is_err() {
        warnings.push(format!("{problem}, so the `loss` {COSTS} was used, which works on every scale"));
        return Loss::CAUTIOUS;
    }
    if levels.labels().last().is_some_and(|&highest| highest <= 4.0) {
        warnings.push(format!("{problem}; the `loss` {COSTS} works on every scale"));
    }
    Loss::Asymmetric
}

impl WireLoss {
    pub fn checked(self, levels: &Levels, warnings: &mut Vec<String>) -> Result<Loss, Problem> {
        match self {
            Self::Matrix(rows) => Ok(Loss::Matrix(rows)),
            Self::Costs(OverUnder { over, under }) => {
                if [over, under].iter().all(|cost| (0.0..=MAX_COST).contains(cost)) && over + under > 0.0 {
                    return Ok(Loss::OverUnder { over, under });
                }
                Err(Problem::invalid(
                    "loss",
                    format!("`over` and `under` must be from 0 to {MAX_COST}, and not both 0"),
                ))
            }
            Self::Name(name) => match name.as_str() {
                "absolute" => Ok(Loss::Absolute),
                "zero_one" => Ok(Loss::ZeroOne),
                "squared" => Ok(Loss::Squared),
                "asymmetric" => Ok(asymmetric(levels, warnings)),
                _ => {
                    let forms = r#"absolute, zero_one, squared, asymmetric, {"over": 3, "under": 1} or a matrix"#;
                    Err(Problem::invalid("loss", format!("{name:?} is unknown; use {forms}")))
                }
            },
        }
    }
}

/// The effort of deciding under a loss, where that of the distributions alone is `effort`.
pub fn effort_with(loss: &Loss, levels: &Levels, effort: Effort) -> Effort {
    if matches!(loss, Loss::Matrix(_)) && levels.len() > SMALL_MATRIX { Effort::Long } else { effort }
}
