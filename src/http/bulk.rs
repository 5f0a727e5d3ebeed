//! POST /import, GET /export and POST /refit.

use std::io;
use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::{RawQuery, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use futures_util::stream;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncWriteExt, BufWriter};
use utoipa::{IntoParams, ToSchema};

use super::body::{Incoming, promptly};
use super::extract::{NoQuery, Writable, parse_query};
use super::{App, Problem};
use crate::engine::Snapshot;
use crate::formats::{self, ErrorKind, ReadError, ReadOptions, Report};
use crate::progress::Silent;
use crate::store::{StoreError, Table, export_line};

const RECORDS_PER_CHUNK: usize = 256;
/// Each write of an upload is a hop to another thread, so they are few and large.
const SPOOL_BYTES: usize = 512 << 10;

#[derive(Clone, Copy, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Kind {
    #[default]
    Preferences,
    Items,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ImportQuery {
    /// `items` says that the body is an items file, of titles and tags.
    #[param(inline)]
    kind: Option<Kind>,
    /// Read and report, but store nothing.
    dry_run: Option<bool>,
}

/// What the reader understood. It has more fields than these, as `rankwise import` prints them.
#[derive(Serialize, ToSchema)]
struct Imported {
    format: String,
    encoding: String,
    users: usize,
    items: usize,
    ratings: usize,
    warnings: Vec<String>,
}

/// A file's bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary, example = "user,item,rating\nada,1,5\nada,2,3\n")]
#[expect(dead_code, reason = "only its schema is used")]
struct Upload(String);

impl From<ReadError> for Problem {
    fn from(error: ReadError) -> Self {
        match error.kind {
            ErrorKind::Content => Self::unprocessable("unreadable_data", error),
            ErrorKind::TooLarge => Self::new(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", error),
            ErrorKind::Io | ErrorKind::Cancelled => Self::internal(error),
        }
    }
}

/// Import a file
///
/// The body is a file in any format that `rankwise import` reads, and that command's flags for reading are further
/// query parameters: `format`, `columns`, `separator`, `encoding`, `missing`, `unranked`, `skip_bad_rows` and so on.
/// All of it is stored or none. Ratings merge into a user's stored ratings, and a ranking replaces their preference.
/// Events and comparisons are added, unless they are there already.
#[utoipa::path(post, path = "/import", tag = "data", params(ImportQuery),
    request_body(content = Upload, content_type = "application/octet-stream"),
    responses((status = 200, description = "Stored; a refit follows", body = Imported)))]
pub async fn import(
    State(app): State<App>,
    _: Writable,
    RawQuery(query): RawQuery,
    headers: HeaderMap,
    body: Body,
) -> Result<Json<Report>, Problem> {
    if headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/")) {
        let detail = "the body must be the file itself, not a form; with curl, use --data-binary @FILE";
        return Err(Problem::unprocessable("unreadable_data", detail));
    }
    // The reader's messages name its flags, so their spelling works here too.
    let spell = |pair: &str| {
        pair.split_once('=').map_or(pair.to_owned(), |(name, value)| format!("{}={value}", name.replace('-', "_")))
    };
    let query = query.unwrap_or_default().split('&').map(spell).collect::<Vec<_>>().join("&");
    let ImportQuery { kind, dry_run } = parse_query(&query)?;
    let reading: Vec<&str> =
        query.split('&').filter(|pair| !matches!(pair.split('=').next(), Some("kind" | "dry_run"))).collect();
    let display_name = Some("the body".to_owned());
    let max_ratings = Some(app.limits().import_ratings);
    let options = ReadOptions { display_name, max_ratings, ..parse_query(&reading.join("&"))? };

    let turn = app.queues.imports.turn().await?;
    let upload = spool(&app, body).await?;
    let engine = app.engine.clone();
    let work = async move {
        let read = move |_: &_| match kind.unwrap_or_default() {
            Kind::Preferences => formats::load(Some(&upload), None, &options, &Silent),
            Kind::Items => formats::load(None, Some(&upload), &options, &Silent),
        };
        let (data, report) = engine.blocking(read).await??;
        engine.settings.model.scale.check_all(&data).map_err(|cause| Problem::unprocessable("off_scale", cause))?;
        if dry_run != Some(true) {
            engine.import(data).await?;
        }
        drop(turn);
        Ok(Json(report))
    };
    // On a task of its own, so that it keeps its turn until it ends, even if the client leaves.
    tokio::spawn(work).await.map_err(|_| Problem::panicked())?
}

async fn spool(app: &App, body: Body) -> Result<tempfile::TempPath, Problem> {
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::StorageFull => {
            Problem::new(StatusCode::INSUFFICIENT_STORAGE, "disk_full", "the temporary folder is full")
        }
        _ => Problem::internal(format!("the upload could not be put in the temporary folder: {}", error.kind())),
    };
    let (file, path) = tempfile::NamedTempFile::new().map_err(failed)?.into_parts();
    let mut file = BufWriter::with_capacity(SPOOL_BYTES, tokio::fs::File::from_std(file));
    let mut incoming = Incoming::new(body, app.limits().import_bytes, "import_bytes");
    while let Some(bytes) = promptly(app, incoming.next()).await? {
        file.write_all(&bytes).await.map_err(failed)?;
    }
    file.flush().await.map_err(failed).map(|()| path)
}

/// Export everything
///
/// JSON Lines as of one moment, which an import reads back whole: the items, and then the users.
#[utoipa::path(get, path = "/export", tag = "data",
    responses((status = 200, description = "A line for each item and user", content_type = "application/x-ndjson")))]
pub async fn export(State(app): State<App>, _: NoQuery) -> Result<impl IntoResponse, Problem> {
    let snapshot = app.engine.snapshot()?;
    let turn = app.queues.exports.turn().await?;
    // An error half-way breaks the connection, so that a part is never taken for the whole.
    let body = match app.engine.store() {
        Some(store) => {
            Body::from_stream(stream::try_unfold((store.export().await?, turn), async |(mut export, turn)| {
                Ok::<_, StoreError>(export.next().await?.map(|lines| (lines, (export, turn))))
            }))
        }
        None => Body::from_stream(stream::iter(file_export(snapshot).inspect(move |_| _ = &turn))),
    };
    Ok(([(header::CONTENT_TYPE, "application/x-ndjson")], body))
}

/// The export of a served file, from memory.
fn file_export(snapshot: Arc<Snapshot>) -> impl Iterator<Item = serde_json::Result<String>> {
    let data = snapshot.model.data.clone();
    let items = data.item_count();
    let records = data.item_count() + data.user_count();
    (0..records).step_by(RECORDS_PER_CHUNK).map(move |first| {
        let mut lines = String::new();
        for record in first..records.min(first + RECORDS_PER_CHUNK) {
            let (table, id, body) = match record.checked_sub(items).map(|user| user as u32) {
                Some(user) => (Table::Users, data.users().id(user), serde_json::to_string(&data.profile(user))),
                None => (
                    Table::Items,
                    data.catalogue().id(record as u32),
                    serde_json::to_string(data.catalogue().item(record as u32)),
                ),
            };
            export_line(&mut lines, table, id, &body?);
        }
        Ok(lines)
    })
}

#[derive(Serialize, ToSchema)]
pub struct Refitted {
    /// False if the fit is still running; /stats shows its progress.
    done: bool,
    /// Of the model that is being served.
    model_version: String,
}

/// Refit now
///
/// Waits until the model reflects every earlier write, for up to half of `server.answer_seconds`.
#[utoipa::path(post, path = "/refit", tag = "data",
    responses((status = 200, description = "The new model is being served", body = Refitted), (status = 202, description = "Still fitting", body = Refitted)))]
pub async fn refit(State(app): State<App>, _: Writable, _: NoQuery) -> Result<(StatusCode, Json<Refitted>), Problem> {
    let outcome = tokio::time::timeout(app.engine.settings.server.answer_time / 2, app.engine.refit()).await;
    let done = outcome.ok().transpose()?.is_some();
    let model_version = app.engine.snapshot()?.model.version.clone();
    Ok((if done { StatusCode::OK } else { StatusCode::ACCEPTED }, Json(Refitted { done, model_version })))
}
