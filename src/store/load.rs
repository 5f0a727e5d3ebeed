//! Streams the database into a dataset.

use std::collections::HashSet;

use super::body::{Body, EMPTY_BODY};
use super::budget::{Budget, DataSize};
use super::error::Result;
use super::histories::{Extent, Spacing, histories};
use super::open::Store;
use super::records::{self, Entry, PAGE_RECORDS, Pages, Table};
use super::state::Position;
use super::transaction::Transaction;
use crate::dataset::{Dataset, DatasetBuilder, Logged};
use crate::progress::Progress;
use crate::ranking::IdTable;

#[derive(Clone, Copy)]
pub struct LoadPlan {
    /// Only so many of each user's latest events are read.
    pub events_per_user: usize,
    pub budget: Option<Budget>,
}

/// The data as of one moment.
pub struct Loaded {
    pub data: Dataset,
    pub position: Position,
    /// How many users the budget had no room for.
    pub users_left_out: u64,
}

impl Store {
    pub fn load(&self, plan: LoadPlan, progress: &dyn Progress) -> Result<Loaded> {
        let mut transaction = Transaction::read(&self.readers.pool, self.format)?;
        let head = transaction.head;
        let mut builder = DatasetBuilder::default();
        let mut items = Pages::of(Table::Items);
        while let Some(page) = items.next(&mut transaction)? {
            for item in page {
                builder.describe(&item.id, serde_json::from_str(&item.body)?);
            }
        }
        let LoadPlan { events_per_user, budget } = plan;
        let size = DataSize { totals: head.totals, items: builder.item_count(), events_per_user };
        let chosen = match budget {
            Some(budget) => budget.choose(&mut transaction, size, progress)?,
            None => None,
        };
        let extent =
            Extent { max_events: events_per_user, kinds: &self.event_kinds, last_arrival: head.position.last_arrival };
        let total = chosen.as_ref().map_or(head.totals.users as u64, |ids| ids.len() as u64);
        let mut source = match &chosen {
            Some(ids) => Users::Chosen(ids.chunks(PAGE_RECORDS)),
            None => Users::All(Pages::of(Table::Users)),
        };
        let spacing = if chosen.is_some() { Spacing::Scattered } else { Spacing::Adjacent };
        while let Some(page) = source.next(&mut transaction)? {
            progress.report("loading users", builder.user_count() as u64, total)?;
            add_page(&mut builder, &mut transaction, &page, spacing, extent)?;
        }
        transaction.end()?;
        let users_left_out = (head.totals.users as u64).saturating_sub(total);
        Ok(Loaded { data: builder.build().0, position: head.position, users_left_out })
    }

    /// The users of a saved model, whose own `sample` has only some. Those whose row has changed since `position` come
    /// without it, as whoever follows from there gets the new one. `None` if it can no longer be followed from.
    pub fn load_as_of(
        &self,
        position: Position,
        sample: &Dataset,
        events_per_user: usize,
        progress: &dyn Progress,
    ) -> Result<Option<Dataset>> {
        let mut transaction = Transaction::read(&self.readers.pool, self.format)?;
        let head = transaction.head;
        if head.published > position.revision || !transaction.descends_from(position)? {
            return transaction.end().map(|()| None);
        }
        let mut builder = DatasetBuilder::with_catalogue(sample.catalogue());
        let sql = "SELECT id FROM users WHERE revision > ?1";
        let changed = transaction.session.fetch(sql, &[position.revision.into()], |row| Ok(row.text(0)?.to_owned()))?;
        let changed = HashSet::<String>::from_iter(changed);
        let mut pages = Pages::of(Table::Users);
        let extent =
            Extent { max_events: events_per_user, kinds: &self.event_kinds, last_arrival: position.last_arrival };
        while let Some(mut page) = pages.next(&mut transaction)? {
            progress.report("loading users", builder.user_count() as u64, head.totals.users as u64)?;
            page.iter_mut().filter(|user| changed.contains(&user.id)).for_each(|user| user.body = EMPTY_BODY.into());
            add_page(&mut builder, &mut transaction, &page, Spacing::Adjacent, extent)?;
        }
        transaction.end()?;
        Ok((builder.item_count() == sample.item_count()).then(|| builder.build().0.with_totals_of(sample)))
    }
}

enum Users<'a> {
    All(Pages),
    Chosen(std::slice::Chunks<'a, String>),
}

impl Users<'_> {
    fn next(&mut self, transaction: &mut Transaction) -> Result<Option<Vec<Entry>>> {
        let ids = match self {
            Self::All(pages) => return pages.next(transaction),
            Self::Chosen(pages) => pages.next(),
        };
        let Some(ids) = ids else { return Ok(None) };
        let ids: Vec<&str> = ids.iter().map(String::as_str).collect();
        let mut bodies = records::get(transaction, Table::Users, &ids)?;
        Ok(Some(ids.iter().filter_map(|&id| bodies.remove_entry(id)).map(|(id, body)| Entry { id, body }).collect()))
    }
}

/// Ratings and events are most of a database, and go in without a copy of their ids.
fn add_page(
    builder: &mut DatasetBuilder,
    transaction: &mut Transaction,
    page: &[Entry],
    spacing: Spacing,
    extent: Extent,
) -> Result<()> {
    let ids: Vec<&str> = page.iter().map(|user| user.id.as_str()).collect();
    let mut kinds = IdTable::default();
    let histories = histories(transaction, &ids, spacing, extent, |event| {
        let logged = Logged { time: event.time, count: event.count, ..Logged::of(builder.item(event.item)) };
        (logged, event.kind.map(|kind| kinds.intern(kind)))
    })?;
    for (Entry { id, body }, history) in page.iter().zip(histories) {
        let mut body: Body = serde_json::from_str(body)?;
        if let Some(ratings) = body.ratings.take() {
            let user = builder.user(id, true);
            for (item, score) in ratings.0 {
                let item = builder.item(&item);
                builder.add(user, item, score);
            }
        }
        builder.add_profile(id, &body.into());
        let user = builder.any_user(id);
        for (event, kind) in history {
            builder.add_event(user, Logged { kind: kind.map(|kind| kinds.id(kind)), ..event });
        }
    }
    Ok(())
}
