//! What the names of an object's fields say that it is: a person, an item, or a row of a table.

use super::fields::Fields;
use crate::formats::error::listed;
use crate::formats::names::{self, BY_NAME, Role, normalised};
use crate::formats::table::columns::Request;
use crate::formats::{Expect, ReadError};

/// The fields of a person, as `export` writes them.
#[derive(Clone, Copy, Default)]
pub struct Parts {
    pub ratings: Option<usize>,
    pub ranking: Option<usize>,
    pub top: Option<usize>,
    pub history: Option<usize>,
    pub ordered: Option<usize>,
    pub comparisons: Option<usize>,
}

#[derive(Clone, Copy, Default)]
pub enum Subject {
    Person(Parts),
    Item,
    /// A rating, an event, a game or anything else that a table could hold.
    #[default]
    Row,
}

/// Most objects of a file have the same names, so this is worked out seldom.
#[derive(Default)]
pub struct Shape {
    pub names: Vec<String>,
    pub subject: Subject,
    /// An item's `has_expired_events`, as `export` writes it.
    pub expired_events: Option<usize>,
    roles: Vec<(Role, usize)>,
}

impl Shape {
    /// `has_owner` says that objects with no user are one person's.
    pub fn new(fields: &Fields, expect: Expect, request: &Request, has_owner: bool) -> Result<Self, ReadError> {
        let names: Vec<String> = fields.0.iter().map(|field| field.name.to_string()).collect();
        // A table may have a column called `top`, whose cells are single values.
        let is_array: Vec<bool> = fields.0.iter().map(|field| field.value.get().starts_with('[')).collect();
        let keys: Vec<String> = names.iter().map(|name| normalised(name)).collect();
        let single = |found: Vec<usize>| match found[..] {
            [] | [_] => Ok(found.first().copied()),
            _ => Err(ReadError::content(format!(
                "the fields {} say the same; keep one",
                listed(found.iter().map(|&at| &names[at]))
            ))),
        };
        let named = |key: &str| single((0..keys.len()).filter(|&at| keys[at] == key).collect());
        let requested = |role| {
            request.column_of(role).and_then(|wanted| names.iter().position(|name| name.eq_ignore_ascii_case(wanted)))
        };
        let has = |role: Role| keys.iter().any(|key| role.fit(key).is_some());
        let parts = Parts {
            ratings: named("ratings")?,
            ranking: named("ranking")?,
            top: named("top")?.filter(|&at| is_array[at]),
            history: named("history")?,
            ordered: named("ordered")?,
            comparisons: named("comparisons")?,
        };
        let is_person = parts.ratings.or(parts.ranking).is_some()
            || (parts.top.or(parts.history).or(parts.comparisons).is_some() && !has(Role::Item));
        let (subject, wanted): (_, &[Role]) = if expect == Expect::Anything
            && is_person
            && requested(Role::Item).is_none()
        {
            (Subject::Person(parts), &[Role::User, Role::Time])
        } else if expect == Expect::Items || (!has_owner && requested(Role::User).is_none() && describes_item(&keys)) {
            (Subject::Item, &[Role::Item, Role::Title, Role::Tags, Role::Hidden, Role::Description])
        } else {
            (Subject::Row, &[])
        };
        let mut roles = Vec::new();
        for (place, &role) in wanted.iter().enumerate() {
            if let Some(at) = requested(role) {
                roles.push((role, at));
                continue;
            }
            let mut best = role.best_among(&keys);
            best.retain(|&at| role != Role::User || role.fit(&keys[at]) <= Some(BY_NAME));
            best.truncate(if matches!(role, Role::Description | Role::Time) { 1 } else { usize::MAX });
            // A plain `id` is that of the person or item described.
            let is_weak = best.first().is_none_or(|&at| role.fit(&keys[at]) > Some(3));
            let own_id = if place == 0 && is_weak { named("id")? } else { None };
            roles.extend(if own_id.is_some() { own_id } else { single(best)? }.map(|at| (role, at)));
        }
        let expired_events = named("hasexpiredevents")?;
        Ok(Self { names, subject, expired_events, roles })
    }

    pub fn position(&self, role: Role) -> Option<usize> {
        self.roles.iter().find(|found| found.0 == role).map(|found| found.1)
    }

    /// The fields of a person or an item that play no part.
    pub fn ignored(&self) -> impl Iterator<Item = &String> {
        let is_used = move |at| match self.subject {
            _ if self.roles.iter().any(|found| found.1 == at) => true,
            Subject::Person(own) => {
                [own.ratings, own.ranking, own.top, own.history, own.ordered, own.comparisons].contains(&Some(at))
            }
            Subject::Item => self.expired_events == Some(at),
            Subject::Row => true,
        };
        self.names.iter().enumerate().filter(move |(at, _)| !is_used(*at)).map(|(_, name)| name)
    }
}

/// Half a rating, or a guest's event, is not to be taken for an item's description.
fn describes_item(keys: &[String]) -> bool {
    let has = |role: Role| keys.iter().any(|key| role.fit(key).is_some());
    let is_user = |key: &String| !names::has_word("name author authorname", key) && Role::User.fit(key).is_some();
    let is_event = keys.iter().any(|key| is_user(key) || Role::Event.fit(key) == Some(0) || key == "msplayed");
    let is_answer = [Role::Rating, Role::Rank, Role::Time, Role::Count, Role::Best].into_iter().any(has);
    let is_described = [Role::Title, Role::Tags, Role::Hidden, Role::Description].into_iter().any(has);
    let has_id = keys.iter().any(|key| key == "id" || (Role::Item.fit(key).is_some() && !names::holds_rows(key)));
    let is_rating = has(Role::Rating) && keys.iter().any(|key| key == "author") && !has(Role::Title);
    has_id && !is_event && !is_rating && (is_described || !is_answer) && !names::sides::has_sides(keys)
}
