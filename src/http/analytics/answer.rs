//! What every analysis's answer shares: its two formats, and how it names an item.

use std::borrow::Cow;

use axum::body::Bytes;
use axum::http::{HeaderName, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sheet::Sheet;
use crate::dataset::Item;
use crate::engine::{Listing, Snapshot};
use crate::http::Problem;

/// CSV has nowhere else to report it.
pub const MODEL_VERSION: HeaderName = HeaderName::from_static("x-model-version");

#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Json,
    Csv,
}

pub trait Answer: Serialize {
    /// Names the downloaded file.
    const NAME: &str;

    fn sheet(&self) -> Sheet;
}

#[derive(Clone)]
pub struct Rendered {
    name: &'static str,
    format: Format,
    pub body: Bytes,
}

impl Rendered {
    pub fn new<A: Answer>(answer: &A, format: Option<Format>) -> Result<Self, Problem> {
        let format = format.unwrap_or_default();
        let body = match format {
            Format::Json => serde_json::to_vec(answer).map_err(Problem::internal)?,
            Format::Csv => answer.sheet().into_bytes(),
        };
        // Boxing drops the spare capacity, which the cache would not count.
        Ok(Self { name: A::NAME, format, body: body.into_boxed_slice().into() })
    }

    pub fn respond(self, snapshot: &Snapshot) -> Response {
        let (media_type, download) = match self.format {
            Format::Json => ("application/json", None),
            Format::Csv => {
                let disposition = format!("attachment; filename=\"{}.csv\"", self.name);
                ("text/csv; charset=utf-8", Some([(header::CONTENT_DISPOSITION, disposition)]))
            }
        };
        ([(header::CONTENT_TYPE, media_type), (MODEL_VERSION, snapshot.model.version.as_str())], download, self.body)
            .into_response()
    }
}

#[derive(Serialize, ToSchema)]
pub struct NamedItem {
    pub item: String,
    pub title: Option<String>,
    pub tags: Vec<String>,
}

impl NamedItem {
    pub fn new(snapshot: &Snapshot, item: u32) -> Self {
        Self::described(snapshot.item_id(item), snapshot.item(item))
    }

    /// It may be newer than the model.
    pub fn listed(listing: &Listing, item: u32) -> Self {
        Self::described(listing.id(item), listing.item(item))
    }

    fn described(id: &str, item: Option<Cow<Item>>) -> Self {
        let Item { title, tags, .. } = item.unwrap_or_default().into_owned();
        Self { item: id.to_owned(), title, tags }
    }

    pub fn label(&self) -> &str {
        self.title.as_deref().unwrap_or(&self.item)
    }
}

impl Sheet {
    /// The columns `item`, `title` and `tags`.
    pub fn item(&mut self, item: &NamedItem) -> &mut Self {
        self.text(&item.item).text(item.title.as_deref().unwrap_or_default()).text(&item.tags.join("|"))
    }
}
