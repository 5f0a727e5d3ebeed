//! POST /audience and GET /users/{id}/similar: lists of stored users.

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::question::listed_item;
use crate::engine::Listing;
use crate::http::access::Principal;
use crate::http::extract::{JsonBody, PathId, Query};
use crate::http::queues::Effort;
use crate::http::{App, Problem, schemas};
use crate::ranking::WireId;

const DEFAULT_LIMIT: usize = 10;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"item": "8", "limit": 3}))]
struct AudienceRequest<'a> {
    #[serde(borrow)]
    #[schema(value_type = schemas::Id)]
    item: WireId<'a>,
    /// 10 unless given.
    limit: Option<usize>,
    offset: Option<usize>,
    /// A kind of event, such as `purchase`. `p_pick` is then the chance that their next event of that kind is on the
    /// item, and what they have only viewed or carted competes.
    goal: Option<String>,
    /// Only events of these kinds, and refusals, take one of their own items off the list.
    exclude_events: Option<Vec<String>>,
    /// Leaves out an item that they have been shown so often since they last acted on it.
    #[schema(minimum = 1)]
    max_impressions: Option<u32>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct UserPage {
    /// 10 unless given.
    limit: Option<usize>,
    offset: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub struct Audience {
    item: String,
    /// The highest scores first; ties break by id.
    users: Vec<Prospect>,
    #[serde(flatten)]
    #[schema(inline)]
    coverage: Coverage,
}

/// The figures are those that the item has on this user's own list.
#[derive(Serialize, ToSchema)]
struct Prospect {
    user: String,
    score: f64,
    p_pick: f64,
    /// Null if the data has no preferences.
    p_like: Option<f64>,
}

#[derive(Serialize, ToSchema)]
pub struct SimilarUsers {
    user: String,
    /// The nearest first. Nobody is listed who has no item in common with them.
    users: Vec<SimilarUser>,
    #[serde(flatten)]
    #[schema(inline)]
    coverage: Coverage,
}

#[derive(Serialize, ToSchema)]
struct SimilarUser {
    user: String,
    /// Above 0, and at most 1.
    similarity: f64,
}

#[derive(Serialize, ToSchema)]
struct Coverage {
    model_version: String,
    /// Says so if this process holds only some of the users.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

impl Coverage {
    fn of(listing: &Listing) -> Self {
        let model = &listing.snapshot.model;
        let partial = || {
            format!(
                "this process holds {} of the {} users, and looked among those alone; ask one that holds them all",
                model.data.user_count(),
                listing.snapshot.totals().users
            )
        };
        Self {
            model_version: model.version.clone(),
            warnings: (!model.has_all_users()).then(partial).into_iter().collect(),
        }
    }
}

impl UserPage {
    /// How many to skip, and how many to find.
    fn span(&self, app: &App) -> Result<(usize, usize), Problem> {
        let limit = self.limit.unwrap_or(DEFAULT_LIMIT);
        let offset = self.offset.unwrap_or(0);
        let most = app.limits().list_length;
        Problem::check_limit("limit", limit, most, "list_length")?;
        Problem::check_limit("offset", offset, most.saturating_mul(10), "list_length")?;
        Ok((offset, offset + limit))
    }
}

/// Who would take an item
///
/// The stored users likeliest to take it and like it, who have not yet.
#[utoipa::path(post, path = "/audience", tag = "model", request_body = AudienceRequest,
    responses((status = 200, description = "The likeliest users", body = Audience)))]
pub async fn audience(State(app): State<App>, principal: Principal, body: JsonBody) -> Result<Json<Audience>, Problem> {
    let AudienceRequest { item: id, limit, offset, goal, exclude_events, max_impressions } = body.parse()?;
    let (skipped, count) = UserPage { limit, offset }.span(&app)?;
    let listing = app.listing(principal).await?;
    let engine = app.engine.clone();
    let item = listed_item(&listing, "item", &id)?;
    let rules = listing.event_rules(goal.as_deref(), exclude_events.as_deref(), max_impressions);
    let rules = rules.map_err(|error| Problem::invalid(error.field, error.cause))?;
    let work = move || {
        let found = engine.audience(&listing, item, &rules, count)?.into_iter().skip(skipped);
        let users =
            found.map(|(user, own)| Prospect { user, score: own.score, p_pick: own.p_pick, p_like: own.p_like });
        Ok(Json(Audience {
            item: listing.id(item).to_owned(),
            users: users.collect(),
            coverage: Coverage::of(&listing),
        }))
    };
    app.queues.of("audience", Effort::Long, principal).compute(work).await
}

/// The users most like one
///
/// Users are alike if they have the same items, rare ones above all, and felt the same about them.
#[utoipa::path(get, path = "/users/{id}/similar", tag = "data",
    params(("id" = String, Path, example = "1"), UserPage),
    responses((status = 200, description = "The nearest users; ties break by id", body = SimilarUsers)))]
pub async fn similar_users(
    State(app): State<App>,
    principal: Principal,
    PathId(user): PathId,
    Query(page): Query<UserPage>,
) -> Result<Json<SimilarUsers>, Problem> {
    let (skipped, count) = page.span(&app)?;
    let listing = app.listing(principal).await?;
    let engine = app.engine.clone();
    let work = move || {
        let found = engine.similar_users(&listing, &user, count)?.ok_or_else(|| Problem::unknown_user(&user))?;
        let users =
            found.into_iter().skip(skipped).map(|(user, similarity)| SimilarUser { user, similarity }).collect();
        Ok(Json(SimilarUsers { user, users, coverage: Coverage::of(&listing) }))
    };
    app.queues.of("similar users", Effort::Long, principal).compute(work).await
}
