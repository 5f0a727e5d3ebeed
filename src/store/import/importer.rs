//! Writes a dataset's items, then its users, and then their events, a part at a time.

use std::collections::{BTreeSet, HashSet};

use super::merge::{drop_outdated_ratings, has_rating, merged_item, merged_user};
use crate::dataset::{Dataset, Item, Logged};
use crate::progress::{Cancelled, Progress};
use crate::store::body::{body_of, parse_body, remove_items, totals_of};
use crate::store::error::Result;
use crate::store::events::{self, EventRow, Incoming};
use crate::store::records::{self, Record, Since, Table};
use crate::store::state::{StagedImport, Totals};
use crate::store::transaction::{Effect, Transaction};
use crate::store::twins;
use crate::store::writes::effect_on_item;

/// The work of writing a user or an item, where that of an event is 1.
const RECORD_SIZE: usize = 4;
const RATINGS_PER_EVENT: usize = 4;
/// How many events a step may take on beyond its size.
const MAX_SIMULTANEOUS: usize = 10_000;

pub struct Importer<'a> {
    data: &'a Dataset,
    /// `None` if all is written in one transaction.
    staging: Option<StagedImport>,
    /// Other writes up to this revision have been taken into account.
    checked: i64,
    /// Those that were deleted or replaced while the import was staged.
    removed_users: HashSet<&'a str>,
    removed_items: HashSet<&'a str>,
    next_item: u32,
    next_user: u32,
    /// The first user whose events have not been queued.
    next_history: u32,
    queued: Vec<EventRow<'a>>,
    events_done: usize,
    work_done: usize,
    /// What each user's row adds to the totals. It is worked out again if the row changes meanwhile.
    added: Vec<Totals>,
    effect: Effect,
}

impl<'a> Importer<'a> {
    pub fn new(data: &'a Dataset) -> Self {
        Self {
            data,
            staging: None,
            checked: 0,
            removed_users: HashSet::new(),
            removed_items: HashSet::new(),
            next_item: 0,
            next_user: 0,
            next_history: 0,
            queued: Vec::new(),
            events_done: 0,
            work_done: 0,
            added: vec![Totals::default(); data.user_count()],
            effect: Effect::None,
        }
    }

    pub fn stage_as(&mut self, import: StagedImport) {
        self.staging = Some(import);
        self.checked = import.revision;
    }

    pub fn event_count(&self) -> usize {
        self.data.event_count()
    }

    /// The work of all of it.
    pub fn size(&self) -> usize {
        let users: usize = (0..self.data.user_count() as u32).map(|user| self.size_of_user(user)).sum();
        RECORD_SIZE * self.data.item_count() + users + self.event_count()
    }

    fn size_of_user(&self, user: u32) -> usize {
        let data = self.data;
        RECORD_SIZE
            + (data.row(user).items.len() + data.top(user).len()) / RATINGS_PER_EVENT
            + data.comparisons(user).len()
    }

    pub fn report(&self, progress: &dyn Progress, size: usize) -> Result<(), Cancelled> {
        progress.report("storing", self.work_done as u64, size as u64)
    }

    pub fn is_done(&self) -> bool {
        self.next_item as usize == self.data.item_count()
            && self.next_history as usize == self.data.user_count()
            && self.queued.is_empty()
    }

    /// Does about `size` of the work that is left.
    pub fn advance(&mut self, transaction: &mut Transaction, size: usize) -> Result<()> {
        let user_count = self.data.user_count() as u32;
        if (self.next_item as usize) < self.data.item_count() {
            let end = self.data.item_count().min(self.next_item as usize + size.div_ceil(RECORD_SIZE)) as u32;
            let items: Vec<u32> = (self.next_item..end).collect();
            self.next_item = end;
            self.work_done += RECORD_SIZE * items.len();
            self.write_items(transaction, &items)
        } else if self.next_user < user_count {
            let mut users = Vec::new();
            let end = self.work_done + size;
            while self.work_done < end && self.next_user < user_count {
                users.push(self.next_user);
                self.work_done += self.size_of_user(self.next_user);
                self.next_user += 1;
            }
            self.write_users(transaction, &users, false)
        } else {
            self.write_events(transaction, size)
        }
    }

    /// Merges again what others have changed since the last step, as their writes have replaced what was staged.
    pub fn catch_up(&mut self, transaction: &mut Transaction) -> Result<()> {
        let data = self.data;
        let revision = transaction.head.position.revision;
        if revision == self.checked {
            return Ok(());
        }
        let since = Since::revision(std::mem::replace(&mut self.checked, revision));
        let mut items = Vec::new();
        let mut users = BTreeSet::new();
        for record in records::changed_or_replaced(transaction, Table::Items, since)? {
            let Some(item) = data.catalogue().index(&record.id) else { continue };
            if record.cleared && self.removed_items.insert(data.catalogue().id(item)) {
                users.extend(data.raters().row(item as usize));
            }
            items.push(item);
        }
        for record in records::changed_or_replaced(transaction, Table::Users, since)? {
            let Some(user) = data.users().index(&record.id) else { continue };
            if record.cleared {
                self.removed_users.insert(data.users().id(user));
                self.added[user as usize] = Totals::default();
            }
            users.insert(user);
        }
        items.retain(|&item| item < self.next_item);
        self.write_items(transaction, &items)?;
        let users: Vec<u32> = users.range(..self.next_user).copied().collect();
        self.write_users(transaction, &users, true)
    }

    fn write_records(&self, transaction: &mut Transaction, table: Table, records: &[Record]) -> Result<()> {
        match self.staging {
            Some(import) => records::stage(transaction, table, records, import),
            None => records::put(transaction, table, records, None),
        }
    }

    fn write_items(&mut self, transaction: &mut Transaction, items: &[u32]) -> Result<()> {
        let catalogue = self.data.catalogue();
        let ids: Vec<&str> = items.iter().map(|&item| catalogue.id(item)).collect();
        let stored = records::get(transaction, Table::Items, &ids)?;
        let mut changed = Vec::new();
        for (&item, id) in items.iter().zip(ids) {
            let old: Option<Item> = stored.get(id).map(|body| serde_json::from_str(body)).transpose()?;
            let mut new = merged_item(catalogue.item(item), old.clone().unwrap_or_default());
            new.hidden &= !self.data.is_unhidden(item);
            let effect = effect_on_item(old.as_ref(), &new);
            if effect != Effect::None && !self.removed_items.contains(id) {
                self.effect = self.effect.max(effect);
                changed.push(Record::new(id, serde_json::to_string(&new)?));
            }
        }
        self.write_records(transaction, Table::Items, &changed)
    }

    /// With `is_again`, a user may have a staged body already, which has to be replaced even by the stored one.
    fn write_users(&mut self, transaction: &mut Transaction, users: &[u32], is_again: bool) -> Result<()> {
        let data = self.data;
        let ids: Vec<&str> = users.iter().map(|&user| data.users().id(user)).collect();
        let stored = records::get(transaction, Table::Users, &ids)?;
        let mut changed = Vec::new();
        for (&user, id) in users.iter().zip(ids) {
            if self.removed_users.contains(id) {
                continue;
            }
            let mut profile = data.profile_without_history(user);
            profile.unordered &= !data.event_items(user).is_empty();
            remove_items(&mut profile, self.removed_items.iter().copied());
            let mut added = Totals::default();
            if let Some(body) = stored.get(id) {
                let old = parse_body(body)?;
                added -= totals_of(&old);
                drop_outdated_ratings(transaction, data, user, &mut profile, &old)?;
                profile = merged_user(profile, old);
            }
            added += totals_of(&profile);
            self.added[user as usize] = added;
            let body = body_of(&profile)?;
            if is_again || stored.get(id) != Some(&body) {
                self.effect = Effect::OnModel;
                changed.push(Record::new(id, body));
            }
        }
        self.write_records(transaction, Table::Users, &changed)
    }

    fn queue_history(&mut self, user: u32) {
        let data = self.data;
        let row = data.row(user);
        let incoming = |event: Logged<'a>| Incoming {
            user: data.users().id(user),
            item: data.catalogue().id(event.item),
            kind: event.kind,
            id: event.id,
            time: event.time,
            count: event.count,
            value: event.value,
            has_rating: has_rating(&event, row),
        };
        self.queued.extend(EventRow::of_history(data.events(user).map(incoming)));
    }

    fn write_events(&mut self, transaction: &mut Transaction, size: usize) -> Result<()> {
        while self.queued.len() < size && (self.next_history as usize) < self.data.user_count() {
            self.queue_history(self.next_history);
            self.next_history += 1;
        }
        // A user's events at one time stay in one step, as their twins are counted together.
        let is_simultaneous = |a: &EventRow, b: &EventRow| {
            a.event.time.is_some() && a.sort_time == b.sort_time && a.event.user == b.event.user
        };
        let rest = self.queued.get(size - 1..).and_then(|rest| rest.chunk_by(is_simultaneous).next());
        let end = rest.map_or(self.queued.len(), |rest| size - 1 + rest.len().min(MAX_SIMULTANEOUS));
        let mut rows: Vec<EventRow> = self.queued.drain(..end).collect();
        let offset = self.events_done as i64;
        self.events_done += rows.len();
        self.work_done += rows.len();
        let is_removed =
            |event: &Incoming| self.removed_users.contains(event.user) || self.removed_items.contains(event.item);
        rows.retain(|row| !is_removed(&row.event));
        twins::drop_from_file(transaction, &mut rows)?;
        let has_added = match self.staging {
            Some(import) => {
                let added = events::write(transaction, &rows, import.first + offset)?;
                transaction.head.import.iter_mut().for_each(|import| import.events += added);
                added > 0
            }
            None => events::insert(transaction, &rows)?.contains(&true),
        };
        if has_added {
            self.effect = Effect::OnModel;
        }
        Ok(())
    }

    /// Makes all of it show, once the transaction commits.
    pub fn publish(mut self, transaction: &mut Transaction) {
        let revision = transaction.revision();
        let head = &mut transaction.head;
        self.added.into_iter().for_each(|added| head.totals += added);
        if self.staging.is_some()
            && let Some(import) = head.import.take()
        {
            head.totals.events += import.events;
            if self.effect != Effect::None {
                head.position.last_arrival = head.position.last_arrival.max(import.last);
                head.published = revision;
                // Followers cannot read what it changed, and hold their users again only after a refit.
                self.effect = Effect::OnModel;
            }
        }
        if self.effect == Effect::OnModel {
            head.imported = revision;
        }
        transaction.advance(self.effect);
    }
}
