//! Questions about the stored users: who would pick an item, and who is like whom.
//!
//! Each is a cheap pass over everybody that the model holds, and then an exact answer for the best of those and for
//! whoever has changed since the fit.

use std::cmp::Reverse;

use super::error::EngineError;
use super::listing::Listing;
use super::live::Engine;
use super::people::PersonBuilder;
use crate::dataset::Dataset;
use crate::estimator::{Estimator, EventRules, ListQuery, Recommendation};
use crate::numeric::select::largest;
use crate::ranking::{History, Person};

/// Users who get an exact answer, beyond a few times the number asked for.
const FINALISTS: usize = 2000;
const MAX_CHANGED_USERS: usize = 5000;
/// The cheap pass reads this many of a user's latest events.
const LATEST_EVENTS: usize = 256;

/// The items that a user stated a preference of. An item can come more than once.
fn stated_items(data: &Dataset, user: u32) -> impl Iterator<Item = u32> {
    let compared = data.comparisons(user).flat_map(|comparison| comparison.items).chain(data.top(user));
    data.row(user).items.iter().chain(compared).copied()
}

/// The items of the interactions that stand, the latest first.
fn interactions(history: &History) -> impl Iterator<Item = u32> {
    history.actions.iter().rev().filter(|action| action.weight > 0.0).map(|action| action.item)
}

impl Engine {
    /// Blocks while it looks a user up, so it belongs on a thread for slow work.
    fn stored_person(&self, listing: &Listing, id: &str) -> Result<Option<Person>, EngineError> {
        let user = tokio::runtime::Handle::current().block_on(self.user(&listing.snapshot, id))?;
        Ok(user.map(|user| {
            let mut builder = PersonBuilder::new(listing, &self.settings.model.event_kinds);
            builder.set_stored(user);
            builder.finish().0
        }))
    }

    /// The `count` users with the highest `exact` values, of which ties go by id. `estimate` must foretell those.
    fn best_users<T>(
        &self,
        listing: &Listing,
        count: usize,
        estimate: impl FnMut(u32) -> f32,
        exact: impl Fn(&Person) -> Option<(f64, T)>,
    ) -> Result<Vec<(String, T)>, EngineError> {
        let data = &listing.snapshot.model.data;
        let scores: Vec<f32> = (0..data.user_count() as u32).map(estimate).collect();
        let finalists = largest(&scores, count.saturating_mul(3).saturating_add(FINALISTS));
        let mut ids = listing.snapshot.changed_users(MAX_CHANGED_USERS);
        ids.extend(finalists.into_iter().map(|user| data.users().id(user).to_owned()));
        ids.sort_unstable();
        ids.dedup();
        let mut best = Vec::new();
        for id in ids {
            best.extend(self.stored_person(listing, &id)?.and_then(|person| exact(&person)).map(|found| (id, found)));
        }
        // Floats from 0 up order as their bits do.
        best.sort_by_key(|(_, (value, _))| Reverse(value.to_bits()));
        Ok(best.into_iter().take(count).map(|(id, (_, found))| (id, found)).collect())
    }

    /// The users whose lists would score `item` highest, among those whose lists may hold it. It blocks.
    pub fn audience(
        &self,
        listing: &Listing,
        item: u32,
        rules: &EventRules,
        count: usize,
    ) -> Result<Vec<(String, Recommendation)>, EngineError> {
        let data = &listing.snapshot.model.data;
        let adaptive = &listing.snapshot.model.adaptive;
        let leads = adaptive.picks().leads_to(item, adaptive.picks().cold_start(listing.new_items()));
        let estimate = |user: u32| {
            let history = data.history(user, &self.settings.model.event_kinds, LATEST_EVENTS);
            if history.actions.iter().any(|action| action.item == item && rules.excludes(action, false))
                || rules.excludes_stated(false) && stated_items(data, user).any(|own| own == item)
            {
                return -1.0;
            }
            let mut sum = 0.0;
            let mut length = 0.0;
            let mut has_met = false;
            for own in stated_items(data, user).chain(interactions(&history)) {
                sum += leads[own as usize][0];
                length += 1.0;
                has_met |= own == item;
            }
            let latest = interactions(&history).zip([0.5, 0.25, 0.125]);
            f32::from(has_met)
                + sum / (length + 0.5)
                + latest.map(|(own, weight)| weight * leads[own as usize][1]).sum::<f32>()
        };
        let view = listing.adaptive(None).ok();
        let query = ListQuery { candidates: Some(&[item]), rules, ..ListQuery::top(1) };
        let exact =
            |person: &Person| view.as_ref()?.recommend(person, &query).ok()?.pop().map(|found| (found.score, found));
        self.best_users(listing, count, estimate, exact)
    }

    /// The other users most like one, each with their similarity, or `None` if there is no such user. It blocks.
    pub fn similar_users(
        &self,
        listing: &Listing,
        id: &str,
        count: usize,
    ) -> Result<Option<Vec<(String, f64)>>, EngineError> {
        let Some(person) = self.stored_person(listing, id)? else { return Ok(None) };
        let data = &listing.snapshot.model.data;
        let picks = listing.snapshot.model.adaptive.picks();
        let similarity = picks.similarity_to(&person, data.scale());
        // Each item's last user plus one, so that repeats count once.
        let mut met = vec![0; data.item_count()];
        let estimate = |user: u32| {
            let history = data.history(user, &self.settings.model.event_kinds, LATEST_EVENTS);
            let items = stated_items(data, user).chain(interactions(&history));
            similarity.of_items(items.filter(|&item| std::mem::replace(&mut met[item as usize], user + 1) != user + 1))
        };
        let exact =
            |other: &Person| Some(similarity.of(other)).filter(|&cosine| cosine > 0.0).map(|cosine| (cosine, cosine));
        let mut users = self.best_users(listing, count.saturating_add(1), estimate, exact)?;
        users.retain(|user| user.0 != id);
        users.truncate(count);
        Ok(Some(users))
    }
}
