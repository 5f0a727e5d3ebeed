//! The fields that every model route takes.

use std::fmt;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use crate::ranking::{PreferenceSource, Ratings, WireComparison, WireId, WireInteraction, WireRanking, WireTop};

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum EstimatorName {
    #[default]
    Adaptive,
    Triangular,
}

/// One string, or an array of anything.
pub enum TextOr<T> {
    Text(String),
    Array(Vec<T>),
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for TextOr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either<T>(std::marker::PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Either<T> {
            type Value = TextOr<T>;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a string or an array")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
                Ok(TextOr::Text(text.to_owned()))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, sequence: A) -> Result<Self::Value, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(sequence)).map(TextOr::Array)
            }
        }

        deserializer.deserialize_any(Either(std::marker::PhantomData))
    }
}

#[derive(Default)]
pub struct Common<'a> {
    pub ratings: Option<Ratings<'a>>,
    pub ranking: Option<WireRanking>,
    pub top: Option<WireTop>,
    pub user: Option<WireId<'a>>,
    pub history: Option<Vec<WireInteraction<'a>>>,
    pub comparisons: Option<Vec<WireComparison>>,
    /// Whether an unknown `user` is nobody in particular.
    pub fallback: bool,
    pub preference: Option<PreferenceSource>,
    pub estimator: Option<EstimatorName>,
    pub bandwidth: Option<f64>,
    pub signed: Option<bool>,
    pub among: Option<TextOr<WireId<'a>>>,
}

/// Declares a request's own fields after the common ones. serde's `flatten` would let unknown fields pass, and is slow.
macro_rules! model_request {
    ($(#[$($meta:tt)*])* struct $name:ident<$life:lifetime> { $($fields:tt)* }) => {
        #[derive(serde::Deserialize, utoipa::ToSchema)]
        #[serde(deny_unknown_fields)]
        $(#[$($meta)*])*
        struct $name<$life> {
            /// The person, as scores. Give at most one of `ratings`, `ranking` and `user`.
            #[serde(borrow)]
            #[schema(value_type = Option<crate::http::schemas::Scores>)]
            ratings: Option<crate::ranking::Ratings<$life>>,
            #[schema(value_type = Option<crate::http::schemas::Ranking>)]
            ranking: Option<crate::ranking::WireRanking>,
            /// Their favourites of all that they know, best first, so even the last is liked. It stands alone or beside
            /// `ratings`. With `user`, it replaces their stored favourites for this request only.
            #[schema(value_type = Option<Vec<crate::http::schemas::Id>>)]
            top: Option<crate::ranking::WireTop>,
            /// The person, as a stored user. Needs the key.
            #[serde(borrow)]
            #[schema(value_type = Option<crate::http::schemas::Id>)]
            user: Option<crate::ranking::WireId<$life>>,
            /// Their events, oldest first. It stands alone, or adds to the person for this request only.
            #[serde(borrow)]
            #[schema(value_type = Option<Vec<crate::http::schemas::HistoryEntry>>)]
            history: Option<Vec<crate::ranking::WireInteraction<$life>>>,
            /// Separate small rankings, which may contradict each other. They too stand alone or add to the person.
            #[schema(value_type = Option<Vec<crate::http::schemas::Ranking>>)]
            comparisons: Option<Vec<crate::ranking::WireComparison>>,
            #[schema(value_type = Option<crate::http::schemas::PreferenceSource>)]
            preference: Option<crate::ranking::PreferenceSource>,
            estimator: Option<super::request::EstimatorName>,
            /// For `triangular`, in Kendall's tau. /probability also takes it for `adaptive`: above 0, and at most 1.
            bandwidth: Option<f64>,
            /// For `triangular`: the paper's modified kernel, which can go below zero.
            signed: Option<bool>,
            /// For `triangular`, and for /probability: the items that make up the universe.
            #[serde(borrow)]
            #[schema(value_type = Option<crate::http::schemas::Among>)]
            among: Option<super::request::TextOr<crate::ranking::WireId<$life>>>,
            $($fields)*
        }

        impl<$life> $name<$life> {
            fn take_common(&mut self) -> super::request::Common<$life> {
                super::request::Common {
                    ratings: self.ratings.take(),
                    ranking: self.ranking.take(),
                    top: self.top.take(),
                    user: self.user.take(),
                    history: self.history.take(),
                    comparisons: self.comparisons.take(),
                    fallback: false,
                    preference: self.preference,
                    estimator: self.estimator,
                    bandwidth: self.bandwidth,
                    signed: self.signed,
                    among: self.among.take(),
                }
            }
        }
    };
}
pub(super) use model_request;
