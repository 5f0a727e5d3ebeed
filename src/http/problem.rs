//! Every error, as RFC 9457 `application/problem+json`.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::engine::EngineError;
use crate::estimator::EstimatorError;
use crate::ranking::OrderError;
use crate::store::StoreError;

pub const MEDIA_TYPE: &str = "application/problem+json";
/// A detail can quote the request, which can be megabytes long.
const MAX_CHARACTERS: usize = 2000;

#[derive(Clone, Debug)]
pub struct Problem {
    status: StatusCode,
    code: &'static str,
    detail: String,
    field: Option<String>,
}

/// An error, as in RFC 9457.
#[derive(Serialize, ToSchema)]
#[schema(as = Problem, example = json!({
    "type": "about:blank", "title": "Not Found", "status": 404, "code": "unknown_item", "field": "items",
    "detail": "items: the item \"x\" is not in the catalogue; GET /items lists what is"
}))]
pub struct ProblemBody<'a> {
    r#type: &'a str,
    title: &'a str,
    status: u16,
    /// Stable: programs can match on it.
    code: &'a str,
    /// Names the cause and the remedy, for people.
    detail: &'a str,
    /// The field or parameter at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<&'a str>,
}

fn shortened(text: String) -> String {
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

impl Problem {
    pub fn new(status: StatusCode, code: &'static str, detail: impl ToString) -> Self {
        Self { status, code, detail: shortened(detail.to_string()), field: None }
    }

    /// Names the field, at the start of the detail too.
    pub fn at(self, field: &str) -> Self {
        Self {
            detail: shortened(format!("{field}: {}", self.detail)),
            field: Some(shortened(field.to_owned())),
            ..self
        }
    }

    pub fn unprocessable(code: &'static str, detail: impl ToString) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, code, detail)
    }

    pub fn invalid(field: &str, detail: impl ToString) -> Self {
        Self::unprocessable("invalid_field", detail).at(field)
    }

    /// `setting` is the key under `[limits]` that `max_count` comes from.
    pub fn over_limit(field: &str, count: usize, max_count: usize, setting: &str) -> Self {
        let detail =
            format!("{count} is over the limit of {max_count}; ask for less, or raise the setting limits.{setting}");
        Self::unprocessable("limit_exceeded", detail).at(field)
    }

    pub fn check_limit(field: &str, count: usize, max_count: usize, setting: &str) -> Result<(), Self> {
        if count <= max_count { Ok(()) } else { Err(Self::over_limit(field, count, max_count, setting)) }
    }

    /// `cause` is from `DeclaredScale::check`.
    pub fn off_scale(field: &str, cause: String) -> Self {
        Self::unprocessable("off_scale", cause).at(field)
    }

    pub fn top_with_ranking() -> Self {
        let detail = "`top` and `ranking` each say what the person prefers; send one of them, or `top` with `ratings`";
        Self::unprocessable("ambiguous_person", detail).at("top")
    }

    pub fn unknown_user(id: &str) -> Self {
        Self::new(
            StatusCode::NOT_FOUND,
            "unknown_user",
            format!("there is no user {id:?}; PUT /users/{{id}} stores one"),
        )
    }

    pub fn unknown_item(id: &str) -> Self {
        Self::new(
            StatusCode::NOT_FOUND,
            "unknown_item",
            format!("the item {id:?} is not in the catalogue; GET /items lists what is"),
        )
    }

    pub fn unavailable(code: &'static str, detail: impl ToString) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, code, detail)
    }

    pub fn overloaded() -> Self {
        Self::unavailable("overloaded", "the server has more work than it can queue; try again shortly")
    }

    pub fn internal(detail: impl ToString) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal_error", detail)
    }

    pub fn panicked() -> Self {
        Self::internal("an internal error stopped the request; the log has the details")
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let body = ProblemBody {
            r#type: "about:blank",
            title: self.status.canonical_reason().unwrap_or_default(),
            status: self.status.as_u16(),
            code: self.code,
            detail: &self.detail,
            field: self.field.as_deref(),
        };
        let mut response = (self.status, [(header::CONTENT_TYPE, MEDIA_TYPE)], axum::Json(body)).into_response();
        let extra = match self.status {
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, HeaderValue::from_static("1"))),
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
            _ => None,
        };
        response.headers_mut().extend(extra);
        response
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        tracing::warn!(%error, "the database failed a request");
        match error {
            StoreError::Full => Self::new(StatusCode::INSUFFICIENT_STORAGE, "disk_full", error),
            StoreError::Damaged(_) => Self::internal(error),
            StoreError::Unencodable(_) => Self::unprocessable("unencodable_text", error),
            StoreError::Busy => Self::overloaded(),
            _ => Self::unavailable("database_unavailable", format!("{error}; try again shortly")),
        }
    }
}

impl From<EngineError> for Problem {
    fn from(error: EngineError) -> Self {
        match error {
            EngineError::NotReady(_) => Self::unavailable("not_ready", error),
            EngineError::ReadOnly => Self::new(StatusCode::CONFLICT, "read_only", error),
            EngineError::DoesNotFit => Self::new(StatusCode::CONFLICT, "does_not_fit", error),
            EngineError::Busy => Self::overloaded(),
            EngineError::Store(error) => error.into(),
            EngineError::RefitFailed(_) => Self::unavailable("refit_failed", error),
            EngineError::Panicked => Self::panicked(),
        }
    }
}

impl From<EstimatorError> for Problem {
    fn from(error: EstimatorError) -> Self {
        match error {
            EstimatorError::ImpossibleCondition | EstimatorError::Order(OrderError::Contradiction) => {
                Self::unprocessable("impossible_condition", error).at("given")
            }
            EstimatorError::Order(OrderError::TooManyPrefixes(_)) | EstimatorError::TooMuchWork(_) => {
                Self::unprocessable("too_much_work", error)
            }
            EstimatorError::Bandwidth(_) => Self::unprocessable("invalid_bandwidth", error).at("bandwidth"),
            EstimatorError::NoOrder => Self::unprocessable("no_order", error),
            EstimatorError::NoStatedPreference | EstimatorError::NoBehaviour => {
                Self::unprocessable("no_order", error).at("preference")
            }
            EstimatorError::NotAmong(_) => Self::invalid("among", error),
        }
    }
}
