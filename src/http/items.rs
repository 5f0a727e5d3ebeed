//! /items and /items/{id}: the catalogue.

use std::cmp::Reverse;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::access::{Principal, Scope};
use super::extract::{JsonBody, NoQuery, PathId, Query, Writable};
use super::field_limits::MAX_TEXT_BYTES;
use super::precondition::{PutConditions, already_exists, does_not_exist};
use super::queues::Effort;
use super::search::Words;
use super::{App, Problem};
use crate::dataset::Item;
use crate::engine::Listing;
use crate::ranking::WireId;
use crate::store::{ItemPatch, Outcome, Write};

const PAGE: usize = 20;

/// PUT clears a field that is left out, and PATCH keeps it. Null clears it in both.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"title": "The Salt Lantern", "tags": ["Mystery"], "hidden": false}))]
pub struct ItemFields<'a> {
    /// May repeat the id of the path, so that what GET returns can be sent back.
    #[serde(borrow)]
    #[schema(value_type = Option<super::schemas::Id>)]
    item: Option<WireId<'a>>,
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<String>)]
    title: Option<Option<String>>,
    /// With the title and tags, it places an item that has no users yet.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<String>)]
    description: Option<Option<String>>,
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<Vec<String>>)]
    tags: Option<Option<Vec<String>>>,
    /// A hidden item still informs the model, but appears in no list.
    #[serde(default, deserialize_with = "given")]
    #[schema(nullable = false)]
    hidden: Option<bool>,
}

/// Tells a field that is null from one that is left out.
fn given<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

impl ItemFields<'_> {
    fn checked(self, id: &str) -> Result<ItemPatch, Problem> {
        let Self { item, title, description, tags, hidden } = self;
        if item.is_some_and(|item| *item != *id) {
            return Err(Problem::invalid("item", "it differs from the id in the path; leave it out"));
        }
        let tags = tags.map(Option::unwrap_or_default);
        // Tags ride along in every list, so all of them together get no more room than one text.
        if tags.iter().flatten().map(|tag| tag.len() + 1).sum::<usize>() > MAX_TEXT_BYTES {
            return Err(Problem::invalid("tags", format!("it can have at most {MAX_TEXT_BYTES} bytes; shorten it")));
        }
        Ok(ItemPatch { title, description, tags, hidden })
    }
}

#[derive(Serialize, ToSchema)]
pub struct CatalogueItem {
    item: String,
    title: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<String>,
    tags: Vec<String>,
    hidden: bool,
}

impl CatalogueItem {
    fn new(id: &str, Item { title, tags, hidden, description, .. }: Item) -> Self {
        Self { item: id.to_owned(), title, description, tags, hidden }
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Search {
    /// Words that the title must all contain, whatever their case, accents and punctuation; or a whole id.
    q: Option<String>,
    /// Only items with this tag.
    tag: Option<String>,
    /// 20 unless given.
    limit: Option<usize>,
    offset: Option<usize>,
    /// Needs the key.
    include_hidden: Option<bool>,
}

#[derive(Serialize, ToSchema)]
pub struct Found {
    /// Those that the most users have ranked or interacted with come first.
    items: Vec<CatalogueItem>,
    /// Matches on all pages.
    total: usize,
}

impl Search {
    fn run(&self, listing: &Listing) -> Found {
        let snapshot = &listing.snapshot;
        let query = self.q.as_deref().unwrap_or_default();
        let words = Words::new(query);
        let matches = |id: &str, item: &Item| {
            (!item.hidden || self.include_hidden == Some(true))
                && self.tag.as_ref().is_none_or(|tag| item.tags.contains(tag))
                && (id == query || words.are_all_in(item.title.as_deref().unwrap_or(id)))
        };
        let model = listing.model();
        let new = snapshot.added_items();
        let counts = model.data.item_counts().iter().zip(model.adaptive.picks().counts());
        let known = (0..)
            .zip(counts)
            .filter_map(|(at, (&ranked, &users))| Some((ranked.max(users), snapshot.item_id(at), snapshot.item(at)?)));
        let all = known.chain(new.iter().map(|(id, item)| (0, id.as_str(), std::borrow::Cow::Borrowed(item))));
        let mut found: Vec<_> = all.filter(|(_, id, item)| matches(id, item)).collect();
        found.sort_unstable_by_key(|&(count, id, _)| (Reverse(count), id));
        let total = found.len();
        let page = found.into_iter().skip(self.offset.unwrap_or(0)).take(self.limit.unwrap_or(PAGE));
        Found { items: page.map(|(_, id, item)| CatalogueItem::new(id, item.into_owned())).collect(), total }
    }
}

/// Search the catalogue by title
#[utoipa::path(get, path = "/items", tag = "data", params(Search), responses((status = 200, description = "One page", body = Found)))]
pub async fn search_items(
    State(app): State<App>,
    principal: Principal,
    Query(search): Query<Search>,
) -> Result<Response, Problem> {
    if search.include_hidden == Some(true) {
        principal.require(Scope::Everything)?;
    }
    Problem::check_limit("limit", search.limit.unwrap_or(0), app.limits().list_length, "list_length")?;
    let listing = app.listing(principal).await?;
    app.queues
        .of("search", Effort::Short, principal)
        .compute(move || Ok(Json(search.run(&listing)).into_response()))
        .await
}

/// One item
#[utoipa::path(get, path = "/items/{id}", tag = "data", params(("id" = String, Path, example = "1")),
    responses((status = 200, description = "The item", body = CatalogueItem)))]
pub async fn get_item(State(app): State<App>, _: NoQuery, PathId(id): PathId) -> Result<Json<CatalogueItem>, Problem> {
    let snapshot = app.engine.snapshot()?;
    let item = snapshot.item_by_id(&id).ok_or_else(|| Problem::unknown_item(&id))?;
    Ok(Json(CatalogueItem::new(&id, item.into_owned())))
}

/// Store an item
///
/// Replaces all of its fields, at once. To change only some, as when it goes out of stock, use PATCH.
#[utoipa::path(put, path = "/items/{id}", tag = "data", request_body = ItemFields,
    params(("id" = String, Path, example = "new"),
        ("If-None-Match" = Option<String>, Header, nullable = false, description = "`*` creates the item, or answers 412")),
    responses((status = 200, description = "Replaced", body = CatalogueItem), (status = 201, description = "Created", body = CatalogueItem)))]
pub async fn put_item(
    State(app): State<App>,
    _: Writable,
    PathId(id): PathId,
    PutConditions { must_exist, create_only }: PutConditions,
    body: JsonBody,
) -> Result<(StatusCode, Json<CatalogueItem>), Problem> {
    let item = body.parse::<ItemFields>()?.checked(&id)?.applied_to(Item::default());
    if must_exist && app.engine.snapshot()?.item_by_id(&id).is_none() {
        return Err(does_not_exist("item", &id));
    }
    let write = if create_only { Write::CreateItem } else { Write::PutItem };
    let status = match app.write(write(id.clone(), item.clone())).await? {
        Outcome::Exists => return Err(already_exists("item", &id)),
        Outcome::Created(_) => StatusCode::CREATED,
        _ => StatusCode::OK,
    };
    Ok((status, Json(CatalogueItem::new(&id, item))))
}

/// Change some fields of an item
///
/// The others stay as they are.
#[utoipa::path(patch, path = "/items/{id}", tag = "data", params(("id" = String, Path, example = "1")),
    request_body(content = ItemFields, example = json!({"hidden": false})),
    responses((status = 200, description = "The whole item, as it now is", body = CatalogueItem)))]
pub async fn patch_item(
    State(app): State<App>,
    _: Writable,
    PathId(id): PathId,
    body: JsonBody,
) -> Result<Json<CatalogueItem>, Problem> {
    let patch = body.parse::<ItemFields>()?.checked(&id)?;
    match app.write(Write::PatchItem(id.clone(), patch)).await? {
        Outcome::Replaced(stored) => {
            Ok(Json(CatalogueItem::new(&id, serde_json::from_str(&stored).map_err(Problem::internal)?)))
        }
        _ => Err(Problem::unknown_item(&id)),
    }
}

/// Delete an item
///
/// It leaves every list, and every stored preference, at once and for good. To keep its ratings, hide it instead.
#[utoipa::path(delete, path = "/items/{id}", tag = "data", params(("id" = String, Path, example = "new")),
    responses((status = 204, description = "Deleted")))]
pub async fn delete_item(
    State(app): State<App>,
    _: Writable,
    _: NoQuery,
    PathId(id): PathId,
) -> Result<StatusCode, Problem> {
    match app.write(Write::DeleteItem(id.clone())).await? {
        Outcome::Missing => Err(Problem::unknown_item(&id)),
        _ => Ok(StatusCode::NO_CONTENT),
    }
}
