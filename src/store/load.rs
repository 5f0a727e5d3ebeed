//! Streams the database into a dataset.

use std::collections::HashSet;

use super::body::{Body, EMPTY_BODY};
use super::budget::{Budget, DataSize};
use super::connection::BATCH;
use super::error::Result;
use super::events::{Extent, histories};
use super::open::Store;
use super::pool::Session;
use super::records::{self, Entry, Pages, Table};
use super::state::{Head, Position};
use crate::dataset::{Dataset, DatasetBuilder};
use crate::progress::Progress;
use crate::ranking::Profile;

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
    /// Building the dataset takes a while, so call this off the threads that serve.
    pub async fn load(&self, plan: LoadPlan, progress: &dyn Progress) -> Result<Loaded> {
        let (mut session, mut builder) = (self.readers.read().await?, DatasetBuilder::default());
        let head = Head::read(&mut session).await?;
        let mut items = Pages::of(Table::Items);
        while let Some(page) = items.next(&mut session).await? {
            for item in page {
                builder.describe(&item.id, serde_json::from_str(&item.body)?);
            }
        }
        let LoadPlan { events_per_user, budget } = plan;
        let size = DataSize { totals: head.totals, items: builder.item_count(), events_per_user };
        let chosen = match budget {
            Some(budget) => budget.choose(&mut session, size, progress).await?,
            None => None,
        };
        let extent = Extent { most: events_per_user, last_arrival: head.position.last_arrival, with_ids: false };
        let total = chosen.as_ref().map_or(head.totals.users as u64, |ids| ids.len() as u64);
        let mut source = match &chosen {
            Some(ids) => Users::Chosen(ids.chunks(BATCH)),
            None => Users::All(Pages::of(Table::Users)),
        };
        while let Some(page) = source.next(&mut session).await? {
            progress.report("loading users", builder.user_count() as u64, total)?;
            add_page(&mut builder, &mut session, &page, extent).await?;
        }
        session.commit().await?;
        let users_left_out = (head.totals.users as u64).saturating_sub(total);
        Ok(Loaded { data: builder.build().0, position: head.position, users_left_out })
    }

    /// The users of a saved model, whose own `sample` has only some. Those whose row has changed since `position` come
    /// without it, as whoever follows from there gets the new one. `None` if it can no longer be followed from.
    pub async fn load_as_of(
        &self,
        position: Position,
        sample: &Dataset,
        events_per_user: usize,
        progress: &dyn Progress,
    ) -> Result<Option<Dataset>> {
        let (mut session, mut builder) =
            (self.readers.read().await?, DatasetBuilder::with_catalogue(sample.catalogue()));
        let head = Head::read(&mut session).await?;
        if !head.descends_from(&mut session, position).await? {
            return session.commit().await.map(|()| None);
        }
        let changed = "SELECT id FROM users WHERE revision > ?";
        let changed = session.fetch(changed, &[position.revision.into()], |row| Ok(row.text(0)?.to_owned())).await?;
        let changed = HashSet::<String>::from_iter(changed);
        let mut pages = Pages::of(Table::Users);
        let extent = Extent { most: events_per_user, last_arrival: position.last_arrival, with_ids: false };
        while let Some(mut page) = pages.next(&mut session).await? {
            progress.report("loading users", builder.user_count() as u64, head.totals.users as u64)?;
            page.iter_mut().filter(|user| changed.contains(&user.id)).for_each(|user| user.body = EMPTY_BODY.into());
            add_page(&mut builder, &mut session, &page, extent).await?;
        }
        session.commit().await?;
        Ok((builder.item_count() == sample.item_count()).then(|| builder.build().0.with_totals_of(sample)))
    }
}

enum Users<'a> {
    All(Pages<'a>),
    Chosen(std::slice::Chunks<'a, String>),
}

impl Users<'_> {
    async fn next(&mut self, session: &mut Session) -> Result<Option<Vec<Entry>>> {
        let ids = match self {
            Self::All(pages) => return pages.next(session).await,
            Self::Chosen(pages) => pages.next(),
        };
        let Some(ids) = ids else { return Ok(None) };
        let ids: Vec<&str> = ids.iter().map(String::as_str).collect();
        let mut bodies = records::get(session, Table::Users, &ids).await?;
        Ok(Some(ids.iter().filter_map(|&id| bodies.remove_entry(id)).map(|(id, body)| Entry { id, body }).collect()))
    }
}

async fn add_page(builder: &mut DatasetBuilder, session: &mut Session, page: &[Entry], extent: Extent) -> Result<()> {
    let ids: Vec<&str> =
        if extent.last_arrival > 0 { page.iter().map(|user| user.id.as_str()).collect() } else { Vec::new() };
    let mut histories = histories(session, &ids, extent).await?;
    for Entry { id, body } in page {
        let mut body: Body = serde_json::from_str(body)?;
        // Ratings are most of most databases, and go in without a copy of their ids.
        if let Some(ratings) = body.ratings.take() {
            let user = builder.user(id, true);
            for (item, score) in ratings.0 {
                let item = builder.item(&item);
                builder.add(user, item, score);
            }
        }
        builder.add_profile(id, &Profile { history: histories.remove(id).unwrap_or_default(), ..body.into() });
    }
    Ok(())
}
