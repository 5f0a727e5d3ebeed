//! /users and /users/{id}: the stored profiles.

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::access::Principal;
use super::extract::{JsonBody, NoQuery, PathId, Query, Writable};
use super::precondition::{PutConditions, already_exists, does_not_exist};
use super::queues::Effort;
use super::{App, Problem, schemas};
use crate::ranking::{
    IdTable, Preference, Profile, Ratings, RatingsPatch, WireComparison, WireInteraction, WireRanking, WireTop,
};
use crate::store::{Outcome, Refusal, Write};

const PAGE: usize = 100;
/// A longer history takes milliseconds to write out.
const INSTANT_HISTORY: usize = 5000;

/// At least one of the first five. A `ranking` goes with neither `ratings` nor `top`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"ratings": {"1": 5, "2": 3}}))]
pub struct StoredUser<'a> {
    #[serde(borrow)]
    #[schema(value_type = Option<schemas::Scores>)]
    ratings: Option<Ratings<'a>>,
    #[schema(value_type = Option<schemas::Ranking>)]
    ranking: Option<WireRanking>,
    /// Their favourites of all that they know, best first.
    #[schema(value_type = Option<Vec<schemas::Id>>)]
    top: Option<WireTop>,
    /// Their events, oldest first.
    #[serde(borrow)]
    #[schema(value_type = Option<Vec<schemas::HistoryEntry>>)]
    history: Option<Vec<WireInteraction<'a>>>,
    /// Separate small rankings, which may contradict each other.
    #[schema(value_type = Option<Vec<schemas::Ranking>>)]
    comparisons: Option<Vec<WireComparison>>,
    /// False says that the entries of `history` with no time are in no order.
    ordered: Option<bool>,
}

impl StoredUser<'_> {
    fn checked(self, app: &App) -> Result<Profile, Problem> {
        let Self { ratings, ranking, top, history, comparisons, ordered } = self;
        let ambiguous = |detail| Err(Problem::unprocessable("ambiguous_person", detail).at("ratings"));
        let preference = match (ratings, ranking) {
            (Some(_), Some(_)) => return ambiguous("send exactly one of `ratings` and `ranking`"),
            (None, Some(_)) if top.is_some() => return Err(Problem::top_with_ranking()),
            (None, None) if top.is_none() && history.is_none() && comparisons.is_none() => {
                return ambiguous(
                    "send exactly one of `ratings` and `ranking`, or a `top`, `history` or `comparisons`",
                );
            }
            (Some(ratings), None) => {
                let scores = ratings.0.iter().map(|(item, score)| (&**item, *score));
                app.engine
                    .settings
                    .model
                    .scale
                    .check_each(scores)
                    .map_err(|cause| Problem::off_scale("ratings", cause))?;
                Some(Preference::from(ratings))
            }
            (None, ranking) => ranking.map(Preference::from),
        };
        Ok(Profile {
            preference,
            top: top.unwrap_or_default().0,
            history: history.into_iter().flatten().map(Into::into).collect(),
            unordered: ordered == Some(false),
            comparisons: comparisons.into_iter().flatten().map(|comparison| comparison.0).collect(),
        })
    }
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

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Page {
    /// 100 unless given.
    limit: Option<usize>,
    offset: Option<usize>,
    /// Only the ids after this one. Unlike `offset`, it costs nothing and is not shifted by writes.
    after: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct UserIds {
    /// In byte order.
    users: Vec<String>,
    /// On all pages.
    total: usize,
    /// The `after` of the next page, or null on the last.
    next: Option<String>,
}

/// Why ratings could not be merged into a user's.
pub fn refused(app: &App, refusal: Refusal, field: &str) -> Problem {
    match refusal {
        Refusal::IsRanking => {
            let detail = "this user has a ranking, which ratings cannot be merged into; replace it with PUT";
            Problem::new(StatusCode::CONFLICT, "user_has_ranking", detail).at(field)
        }
        Refusal::TooManyItems(count) => Problem::over_limit(field, count, app.limits().person_items, "person_items"),
    }
}

async fn answer(app: &App, id: &str, write: Write) -> Result<Response, Problem> {
    let stored = |status, body| Ok((status, [(header::CONTENT_TYPE, "application/json")], body).into_response());
    match app.write(write).await? {
        Outcome::Created(body) => stored(StatusCode::CREATED, body),
        Outcome::Replaced(body) => stored(StatusCode::OK, body),
        Outcome::Deleted | Outcome::Appended(_) | Outcome::EventsDeleted(_) | Outcome::Merged(_) => {
            Ok(StatusCode::NO_CONTENT.into_response())
        }
        Outcome::Missing => Err(Problem::unknown_user(id)),
        Outcome::Exists => Err(already_exists("user", id)),
        Outcome::Refused(refusal) | Outcome::EventRefused(_, refusal) => Err(refused(app, refusal, "ratings")),
    }
}

/// The position of the first id that is above `after`.
fn first_after(ids: &IdTable, after: &str) -> usize {
    let mut low = 0;
    let mut high = ids.len();
    while low < high {
        let middle = low.midpoint(high);
        if ids.id(middle as u32) <= after { low = middle + 1 } else { high = middle }
    }
    low
}

/// The stored users' ids
#[utoipa::path(get, path = "/users", tag = "data", params(Page),
    responses((status = 200, description = "One page", body = UserIds)))]
pub async fn list_users(State(app): State<App>, Query(page): Query<Page>) -> Result<Json<UserIds>, Problem> {
    let limit = page.limit.unwrap_or(PAGE.min(app.limits().list_length));
    let offset = page.offset.unwrap_or(0);
    Problem::check_limit("limit", limit, app.limits().list_length, "list_length")?;
    let snapshot = app.engine.snapshot()?;
    let after = page.after.unwrap_or_default();
    // One more than the page, to tell whether another follows.
    let mut users = match app.engine.store() {
        Some(store) => store.user_ids(&after, offset, limit.saturating_add(1)).await?,
        None => {
            let ids = snapshot.model.data.users();
            let positions = (first_after(ids, &after)..ids.len()).skip(offset).take(limit.saturating_add(1));
            positions.map(|user| ids.id(user as u32).to_owned()).collect()
        }
    };
    let has_more = users.len() > limit;
    users.truncate(limit);
    let next = if has_more { users.last().cloned() } else { None };
    Ok(Json(UserIds { users, total: snapshot.totals().users.max(0) as usize, next }))
}

/// A stored user
#[utoipa::path(get, path = "/users/{id}", tag = "data", params(("id" = String, Path, example = "1")),
    responses((status = 200, description = "What PUT takes", body = StoredUser)))]
pub async fn get_user(
    State(app): State<App>,
    principal: Principal,
    _: NoQuery,
    PathId(id): PathId,
) -> Result<Response, Problem> {
    let snapshot = app.engine.snapshot()?;
    let profile = app.engine.whole_user(&snapshot, &id).await?.ok_or_else(|| Problem::unknown_user(&id))?;
    if profile.history.len() <= INSTANT_HISTORY {
        return Ok(Json(profile).into_response());
    }
    app.queues.of("user", Effort::Long, principal).compute(move || Ok(Json(profile).into_response())).await
}

/// Store a user
///
/// Replaces everything about them, their events included. The answer comes once it is durable, and their next request
/// reflects it. New items join the catalogue.
#[utoipa::path(put, path = "/users/{id}", tag = "data", request_body = StoredUser,
    params(("id" = String, Path, example = "ada"),
        ("If-None-Match" = Option<String>, Header, nullable = false, description = "`*` creates the user, or answers 412")),
    responses((status = 200, description = "Replaced", body = StoredUser), (status = 201, description = "Created", body = StoredUser)))]
pub async fn put_user(
    State(app): State<App>,
    _: Writable,
    PathId(id): PathId,
    PutConditions { must_exist, create_only }: PutConditions,
    body: JsonBody,
) -> Result<Response, Problem> {
    let profile = body.parse::<StoredUser>()?.checked(&app)?;
    if must_exist && app.engine.user(&*app.engine.snapshot()?, &id).await?.is_none() {
        return Err(does_not_exist("user", &id));
    }
    let write = if create_only { Write::CreateUser } else { Write::PutUser };
    answer(&app, &id, write(id.clone(), profile)).await
}

/// Merge ratings into a stored user's
#[utoipa::path(patch, path = "/users/{id}", tag = "data", params(("id" = String, Path, example = "1")),
    request_body = UserPatch, responses((status = 200, description = "The merged ratings, without the history", body = StoredUser)))]
pub async fn patch_user(
    State(app): State<App>,
    _: Writable,
    PathId(id): PathId,
    body: JsonBody,
) -> Result<Response, Problem> {
    let patch = body.parse::<UserPatch>()?.ratings.0;
    let max_items = app.limits().person_items;
    let scores = patch.iter().filter_map(|(item, score)| Some((&**item, (*score)?)));
    app.engine.settings.model.scale.check_each(scores).map_err(|cause| Problem::off_scale("ratings", cause))?;
    let ratings = patch.into_iter().map(|(item, score)| (item.0.into_owned(), score)).collect();
    answer(&app, &id, Write::PatchUser { id: id.clone(), ratings, max_items }).await
}

/// Delete a user
///
/// They and their events are gone from reads and exports at once, and from the model at the refit that this schedules.
#[utoipa::path(delete, path = "/users/{id}", tag = "data", params(("id" = String, Path, example = "ada")),
    responses((status = 204, description = "Deleted")))]
pub async fn delete_user(
    State(app): State<App>,
    _: Writable,
    _: NoQuery,
    PathId(id): PathId,
) -> Result<Response, Problem> {
    answer(&app, &id, Write::DeleteUser(id.clone())).await
}
