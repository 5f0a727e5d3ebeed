//! /items and /items/{id}: the catalogue.

use std::cmp::Reverse;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::access::{Caller, Writer};
use super::extract::{JsonBody, NoQuery, PathId, Query};
use super::search::Words;
use super::{App, Problem};
use crate::dataset::Item;
use crate::engine::Snapshot;
use crate::ranking::WireId;
use crate::store::{Outcome, Write};

const PAGE: usize = 20;
/// Titles and tags ride along in every list, so they stay small.
const MOST_TEXT_BYTES: usize = 16 * 1024;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"title": "The Salt Lantern", "tags": ["Mystery"], "hidden": false}))]
pub struct ItemFields<'a> {
    /// May repeat the id of the path, so that what GET returns can be sent back.
    #[serde(borrow)]
    #[schema(value_type = Option<super::schemas::Id>)]
    item: Option<WireId<'a>>,
    title: Option<String>,
    #[serde(default)]
    tags: Vec<String>,
    /// A hidden item still informs the model, but appears in no list.
    #[serde(default)]
    hidden: bool,
}

#[derive(Serialize, ToSchema)]
pub struct CatalogueItem {
    item: String,
    title: Option<String>,
    tags: Vec<String>,
    hidden: bool,
}

impl CatalogueItem {
    fn new(id: &str, Item { title, tags, hidden, .. }: Item) -> Self {
        Self { item: id.to_owned(), title, tags, hidden }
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
    /// The most ranked first.
    items: Vec<CatalogueItem>,
    /// Matches on all pages.
    total: usize,
}

impl Search {
    fn run(&self, snapshot: &Snapshot) -> Found {
        let query = self.q.as_deref().unwrap_or_default();
        let words = Words::new(query);
        let matches = |id: &str, item: &Item| {
            (!item.hidden || self.include_hidden == Some(true))
                && self.tag.as_ref().is_none_or(|tag| item.tags.contains(tag))
                && (id == query || words.are_all_in(item.title.as_deref().unwrap_or(id)))
        };
        let (counts, new) = (snapshot.model.data.item_counts(), snapshot.new_items());
        let known = (0..counts.len() as u32)
            .filter_map(|at| Some((counts[at as usize], snapshot.item_id(at), snapshot.item(at)?)));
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
    caller: Caller,
    Query(search): Query<Search>,
) -> Result<Json<Found>, Problem> {
    if search.include_hidden == Some(true) {
        caller.require_trust()?;
    }
    Problem::check_limit("limit", search.limit.unwrap_or(0), app.limits().list_length, "list_length")?;
    let snapshot = app.engine.snapshot()?;
    app.lanes.short.compute(move || Ok(Json(search.run(&snapshot)))).await
}

/// One item
#[utoipa::path(get, path = "/items/{id}", tag = "data", params(("id" = String, Path, example = "1")),
    responses((status = 200, description = "The item", body = CatalogueItem)))]
pub async fn get_item(State(app): State<App>, _: NoQuery, PathId(id): PathId) -> Result<Json<CatalogueItem>, Problem> {
    let snapshot = app.engine.snapshot()?;
    let item = snapshot.item_by_id(&id).ok_or_else(|| Problem::unknown_item(&id))?;
    Ok(Json(CatalogueItem::new(&id, item.into_owned())))
}

/// Describe an item, or hide it
///
/// Replaces the whole description, at once. A new item enters the model with the next refit.
#[utoipa::path(put, path = "/items/{id}", tag = "data", security(("key" = [])), params(("id" = String, Path, example = "new")),
    request_body = ItemFields,
    responses((status = 200, description = "Replaced", body = CatalogueItem), (status = 201, description = "Created", body = CatalogueItem)))]
pub async fn put_item(
    State(app): State<App>,
    _: Writer,
    PathId(id): PathId,
    body: JsonBody,
) -> Result<(StatusCode, Json<CatalogueItem>), Problem> {
    let ItemFields { item, title, tags, hidden } = body.parse()?;
    if item.is_some_and(|item| *item != id) {
        return Err(Problem::invalid("item", "it differs from the id in the path; leave it out"));
    }
    let sizes =
        [("title", title.as_ref().map_or(0, String::len)), ("tags", tags.iter().map(|tag| tag.len() + 1).sum())];
    if let Some((field, _)) = sizes.into_iter().find(|&(_, size)| size > MOST_TEXT_BYTES) {
        return Err(Problem::invalid(field, format!("it can have at most {MOST_TEXT_BYTES} bytes; shorten it")));
    }
    let item = Item { title, tags, hidden, description: None };
    let created = matches!(app.write(Write::PutItem(id.clone(), item.clone())).await?, Outcome::Created(_));
    Ok((if created { StatusCode::CREATED } else { StatusCode::OK }, Json(CatalogueItem::new(&id, item))))
}

/// Delete an item
///
/// It leaves every list, and every stored preference, at once and for good. To keep its ratings, hide it instead.
#[utoipa::path(delete, path = "/items/{id}", tag = "data", security(("key" = [])), params(("id" = String, Path, example = "new")),
    responses((status = 204, description = "Deleted")))]
pub async fn delete_item(
    State(app): State<App>,
    _: Writer,
    _: NoQuery,
    PathId(id): PathId,
) -> Result<StatusCode, Problem> {
    match app.write(Write::DeleteItem(id.clone())).await? {
        Outcome::Missing => Err(Problem::unknown_item(&id)),
        _ => Ok(StatusCode::NO_CONTENT),
    }
}
