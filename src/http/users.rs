//! /users/{id}: one stored preference.

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::ToSchema;

use super::access::{Trusted, Writer};
use super::extract::{JsonBody, NoQuery, PathId};
use super::{App, Problem, schemas};
use crate::ranking::{Preference, Ratings, RatingsPatch, WireRanking};
use crate::store::{Outcome, Write};

/// Exactly one of the two.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"ratings": {"1": 5, "2": 3}}))]
pub struct StoredUser<'a> {
    #[serde(borrow)]
    #[schema(value_type = Option<schemas::Scores>)]
    ratings: Option<Ratings<'a>>,
    #[schema(value_type = Option<schemas::Ranking>)]
    ranking: Option<WireRanking>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"ratings": {"1": 4, "2": null}}))]
pub struct UserPatch<'a> {
    /// Null removes a rating.
    #[serde(borrow)]
    #[schema(value_type = std::collections::BTreeMap<String, Option<f64>>)]
    ratings: RatingsPatch<'a>,
}

async fn answer(app: &App, id: &str, write: Write) -> Result<Response, Problem> {
    let stored = |status, body| Ok((status, [(header::CONTENT_TYPE, "application/json")], body).into_response());
    match app.write(write).await? {
        Outcome::Created(body) => stored(StatusCode::CREATED, body),
        Outcome::Replaced(body) => stored(StatusCode::OK, body),
        Outcome::Deleted => Ok(StatusCode::NO_CONTENT.into_response()),
        Outcome::Missing => Err(Problem::unknown_user(id)),
        Outcome::IsRanking => {
            let detail = "this user has a ranking, which ratings cannot be merged into; replace it with PUT";
            Err(Problem::new(StatusCode::CONFLICT, "user_has_ranking", detail).at("ratings"))
        }
        Outcome::TooManyItems(count) => {
            Err(Problem::over_limit("ratings", count, app.limits().person_items, "person_items"))
        }
    }
}

/// A stored preference
#[utoipa::path(get, path = "/users/{id}", tag = "data", security(("key" = [])), params(("id" = String, Path, example = "1")),
    responses((status = 200, description = "What PUT takes", body = StoredUser)))]
pub async fn get_user(
    State(app): State<App>,
    _: Trusted,
    _: NoQuery,
    PathId(id): PathId,
) -> Result<Json<Preference>, Problem> {
    app.engine.snapshot()?.preference(&id)?.map(Json).ok_or_else(|| Problem::unknown_user(&id))
}

/// Store a preference
///
/// The answer comes once it is durable, and the user's next request reflects it. New items join the catalogue.
#[utoipa::path(put, path = "/users/{id}", tag = "data", security(("key" = [])), params(("id" = String, Path, example = "ada")),
    request_body = StoredUser,
    responses((status = 200, description = "Replaced", body = StoredUser), (status = 201, description = "Created", body = StoredUser)))]
pub async fn put_user(
    State(app): State<App>,
    _: Writer,
    PathId(id): PathId,
    body: JsonBody,
) -> Result<Response, Problem> {
    let (field, preference): (_, Preference) = match body.parse()? {
        StoredUser { ratings: Some(ratings), ranking: None } => ("ratings", ratings.into()),
        StoredUser { ratings: None, ranking: Some(ranking) } => ("ranking", ranking.into()),
        _ => {
            return Err(
                Problem::unprocessable("ambiguous_person", "send exactly one of `ratings` and `ranking`").at("ratings")
            );
        }
    };
    Problem::check_limit(field, preference.values().len(), app.limits().person_items, "person_items")?;
    answer(&app, &id, Write::PutUser(id.clone(), preference)).await
}

/// Merge ratings into a stored user's
#[utoipa::path(patch, path = "/users/{id}", tag = "data", security(("key" = [])), params(("id" = String, Path, example = "1")),
    request_body = UserPatch, responses((status = 200, description = "The merged ratings", body = StoredUser)))]
pub async fn patch_user(
    State(app): State<App>,
    _: Writer,
    PathId(id): PathId,
    body: JsonBody,
) -> Result<Response, Problem> {
    let (patch, most_items) = (body.parse::<UserPatch>()?.ratings.0, app.limits().person_items);
    Problem::check_limit("ratings", patch.len(), most_items, "person_items")?;
    let ratings = patch.into_iter().map(|(item, score)| (item.0.into_owned(), score)).collect();
    answer(&app, &id, Write::PatchUser { id: id.clone(), ratings, most_items }).await
}

/// Delete a user
///
/// They are gone from reads and exports at once, and from the model at the refit that this schedules.
#[utoipa::path(delete, path = "/users/{id}", tag = "data", security(("key" = [])), params(("id" = String, Path, example = "ada")),
    responses((status = 204, description = "Deleted")))]
pub async fn delete_user(
    State(app): State<App>,
    _: Writer,
    _: NoQuery,
    PathId(id): PathId,
) -> Result<Response, Problem> {
    answer(&app, &id, Write::DeleteUser(id.clone())).await
}
