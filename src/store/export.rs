//! The whole database as JSON Lines.

use futures_util::future::OptionFuture;

use super::body::parse_body;
use super::error::Result;
use super::events::{Extent, histories};
use super::open::Store;
use super::pool::Session;
use super::records::{Entry, Pages, Table};

/// The database as it was at one moment: the items, and then the users.
pub struct Export {
    /// `None` once all is written.
    session: Option<Session>,
    /// `None` once they are all written.
    items: Option<Pages<'static>>,
    users: Pages<'static>,
    /// Format 1 has none.
    has_events: bool,
}

/// Adds one line: the JSON object `body` with the id put first.
pub fn export_line(out: &mut String, table: Table, id: &str, body: &str) {
    let key = match table {
        Table::Users => "user",
        Table::Items => "item",
    };
    let fields = body.strip_prefix('{').unwrap_or(body);
    out.extend(["{\"", key, "\":", &serde_json::Value::from(id).to_string(), ",", fields, "\n"]);
}

impl Export {
    pub async fn next(&mut self) -> Result<Option<String>> {
        let (Some(session), mut lines) = (&mut self.session, String::new()) else { return Ok(None) };
        if let Some(items) = &mut self.items {
            if let Some(page) = items.next(session).await? {
                page.iter().for_each(|item| export_line(&mut lines, Table::Items, &item.id, &item.body));
                return Ok(Some(lines));
            }
            self.items = None;
        }
        let Some(page) = self.users.next(session).await? else {
            // Every line is out, so a failure to end the transaction does no harm.
            OptionFuture::from(self.session.take().map(Session::commit)).await;
            return Ok(None);
        };
        let ids: Vec<&str> =
            if self.has_events { page.iter().map(|user| user.id.as_str()).collect() } else { Vec::new() };
        let mut histories = histories(session, &ids, Extent::WHOLE).await?;
        for Entry { id, body } in &page {
            let mut profile = parse_body(body)?;
            profile.history = histories.remove(id).unwrap_or_default();
            export_line(&mut lines, Table::Users, id, &serde_json::to_string(&profile)?);
        }
        Ok(Some(lines))
    }
}

impl Store {
    pub async fn export(&self) -> Result<Export> {
        let items = Some(Pages::of(Table::Items));
        let users = Pages::of(Table::Users);
        Ok(Export { session: Some(self.readers.read().await?), items, users, has_events: self.format > 1 })
    }
}
