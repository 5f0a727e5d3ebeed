//! DELETE /users/{id}/events and POST /users/{id}/merge: corrections to whose events are whose.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::extract::{JsonBody, PathId, Query, Writable};
use super::users::refused;
use super::{App, Problem, schemas};
use crate::ranking::{WireId, check_id, check_kind};
use crate::store::{EventFilter, Moved, Outcome, Refusal, Write};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Matching {
    /// Only events on this item.
    item: Option<String>,
    /// Only events of this kind.
    event: Option<String>,
    /// Only events with this id.
    id: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct DeletedEvents {
    deleted: usize,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"from": "guest-1"}))]
pub struct Merge<'a> {
    /// The user whose data moves, and who is then deleted.
    #[serde(borrow)]
    #[schema(value_type = schemas::Id)]
    from: WireId<'a>,
}

/// What `from` had.
#[derive(Serialize, ToSchema)]
pub struct Merged {
    events: usize,
    /// Further events, which this user had already.
    duplicates: usize,
    /// Ranked items and favourites count too.
    ratings: usize,
    comparisons: usize,
}

impl Matching {
    fn checked(self) -> Result<EventFilter, Problem> {
        let Self { item, event, id } = self;
        if item.is_none() && event.is_none() && id.is_none() {
            let detail = "name the events by `item`, `event` or `id`; DELETE /users/{id} deletes the whole user";
            return Err(Problem::unprocessable("invalid_field", detail).at("item"));
        }
        item.as_deref().map_or(Ok(()), check_id).map_err(|cause| Problem::invalid("item", cause))?;
        event.as_deref().map_or(Ok(()), check_kind).map_err(|cause| Problem::invalid("event", cause))?;
        id.as_deref().map_or(Ok(()), check_id).map_err(|cause| Problem::invalid("id", cause))?;
        Ok(EventFilter { item, kind: event, id })
    }
}

/// Delete some of a user's events
///
/// Those that match every parameter, of which one at least is needed. A rating that an event has set stays.
#[utoipa::path(delete, path = "/users/{id}/events", tag = "data",
    params(("id" = String, Path, example = "ada"), Matching),
    responses((status = 200, description = "How many matched", body = DeletedEvents)))]
pub async fn delete_events(
    State(app): State<App>,
    _: Writable,
    PathId(user): PathId,
    Query(matching): Query<Matching>,
) -> Result<Json<DeletedEvents>, Problem> {
    match app.write(Write::DeleteEvents(user.clone(), matching.checked()?)).await? {
        Outcome::EventsDeleted(deleted) => Ok(Json(DeletedEvents { deleted })),
        _ => Err(Problem::unknown_user(&user)),
    }
}

/// Merge another user into this one
///
/// As when a guest signs in. All that `from` has moves to this user, who is created if need be. If there is no such
/// user the counts are 0, so a retry is safe.
#[utoipa::path(post, path = "/users/{id}/merge", tag = "data", params(("id" = String, Path, example = "ada")),
    request_body = Merge, responses((status = 200, description = "What was moved", body = Merged)))]
pub async fn merge_user(
    State(app): State<App>,
    _: Writable,
    PathId(id): PathId,
    body: JsonBody,
) -> Result<Json<Merged>, Problem> {
    let from = body.parse::<Merge>()?.from.0.into_owned();
    if from == id {
        return Err(Problem::invalid("from", "a user cannot be merged into themselves; name another"));
    }
    match app.write(Write::MergeUser { id, from, max_items: app.limits().person_items }).await? {
        Outcome::Merged(moved) => {
            let Moved { events, duplicates, ratings, comparisons } = moved.unwrap_or_default();
            Ok(Json(Merged { events, duplicates, ratings, comparisons }))
        }
        Outcome::Refused(Refusal::IsRanking) => {
            let detail = "one of the two has a ranking, which cannot be merged with the other's preference; \
                          replace one with PUT";
            Err(Problem::new(StatusCode::CONFLICT, "user_has_ranking", detail).at("from"))
        }
        Outcome::Refused(refusal) => Err(refused(&app, refusal, "from")),
        outcome => Err(Problem::internal(format!("a merge cannot have the outcome {outcome:?}"))),
    }
}
