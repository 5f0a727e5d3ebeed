//! The whole database as JSON Lines.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek, Write};
use std::time::Duration;

use tokio::sync::mpsc::{self, Receiver, Sender};

use super::body::parse_body;
use super::driver::SqliteConnection;
use super::error::{Result, StoreError};
use super::histories::whole_histories;
use super::location::SqliteFile;
use super::open::Store;
use super::records::{Entry, Pages, Table};
use super::transaction::Transaction;
use crate::ranking::Profile;

const QUEUED_PAGES: usize = 2;
const BETWEEN_LOOKS_AT_LOG: Duration = Duration::from_millis(2);
const SPILLED_PAGE_BYTES: usize = 256 << 10;

/// The database as it was at one moment, from a thread that reads it.
pub struct Export {
    queue: Receiver<Result<Option<String>>>,
    /// What `next` gives first, until it has.
    first: Option<Option<String>>,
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

/// Gives `send` the items and then the users, a page at a time.
fn write_lines(store: &Store, mut send: impl FnMut(String) -> Result<()>) -> Result<()> {
    let mut transaction = Transaction::read(&store.readers.pool, store.format)?;
    let mut items = Pages::of(Table::Items);
    while let Some(page) = items.next(&mut transaction)? {
        let mut lines = String::new();
        page.iter().for_each(|item| export_line(&mut lines, Table::Items, &item.id, &item.body));
        send(lines)?;
    }
    let mut users = Pages::of(Table::Users);
    while let Some(page) = users.next(&mut transaction)? {
        let ids: Vec<&str> = page.iter().map(|user| user.id.as_str()).collect();
        let mut lines = String::new();
        for (Entry { id, body }, history) in page.iter().zip(whole_histories(&mut transaction, &ids)?) {
            let mut profile = Profile { history, ..parse_body(body)? };
            profile.omit_implied();
            export_line(&mut lines, Table::Users, id, &serde_json::to_string(&profile)?);
        }
        send(lines)?;
    }
    // Every line is out, so a failure to end the transaction does no harm.
    transaction.end().ok();
    Ok(())
}

/// The export's end of the queue.
///
/// SQLite cannot reuse its log while an export reads. So if a slow receiver lets the log outgrow its usual size, the
/// rest of the export is written to a temporary file at full speed, and sent from there.
struct Outlet<'a> {
    queue: &'a Sender<Result<Option<String>>>,
    database: Option<&'a SqliteFile>,
    spilled: Option<File>,
}

impl Outlet<'_> {
    fn send(&mut self, lines: String) -> Result<()> {
        if self.queue.is_closed() {
            return Err(StoreError::Cancelled);
        }
        if let Some(database) = self.database {
            while self.spilled.is_none() && self.queue.capacity() == 0 && !self.queue.is_closed() {
                if database.log_bytes() > SqliteConnection::USUAL_LOG_BYTES {
                    let beside = database.path.parent().and_then(|folder| tempfile::tempfile_in(folder).ok());
                    self.spilled = Some(beside.map_or_else(tempfile::tempfile, Ok)?);
                }
                std::thread::sleep(BETWEEN_LOOKS_AT_LOG);
            }
        }
        match &mut self.spilled {
            Some(file) => Ok(file.write_all(lines.as_bytes())?),
            None => self.enqueue(lines),
        }
    }

    fn enqueue(&self, lines: String) -> Result<()> {
        if lines.is_empty() {
            return Ok(());
        }
        self.queue.blocking_send(Ok(Some(lines))).map_err(|_| StoreError::Cancelled)
    }

    fn send_spilled(mut self) -> Result<()> {
        let Some(mut file) = self.spilled.take() else { return Ok(()) };
        file.rewind()?;
        let mut reader = BufReader::new(file);
        let mut lines = String::new();
        while reader.read_line(&mut lines)? > 0 {
            if lines.len() >= SPILLED_PAGE_BYTES {
                self.enqueue(std::mem::take(&mut lines))?;
            }
        }
        self.enqueue(lines)
    }
}

impl Export {
    /// Some whole lines, or `None` at the end.
    pub async fn next(&mut self) -> Result<Option<String>> {
        match self.first.take() {
            Some(first) => Ok(first),
            None => self.queue.recv().await.unwrap_or(Err(StoreError::Cancelled)),
        }
    }
}

impl Store {
    /// It fails here, and not half-way, if the database cannot be read at all.
    pub async fn export(&self) -> Result<Export> {
        let (sender, queue) = mpsc::channel(QUEUED_PAGES);
        let store = self.clone();
        std::thread::Builder::new().name("export".into()).spawn(move || {
            let mut outlet = Outlet { queue: &sender, database: store.file.as_ref(), spilled: None };
            let outcome = write_lines(&store, |lines| outlet.send(lines)).and_then(|()| outlet.send_spilled());
            sender.blocking_send(outcome.map(|()| None)).ok();
        })?;
        let mut export = Export { queue, first: None };
        export.first = Some(export.next().await?);
        Ok(export)
    }
}
