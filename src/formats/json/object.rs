//! What one JSON object holds: a person, an item or a single rating.

use std::collections::BTreeSet;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::Expect;
use crate::dataset::Item;
use crate::formats::collector::Collector;
use crate::formats::error::{listed, quoted};
use crate::formats::items::split_tags;
use crate::formats::names::{Role, normalised};
use crate::formats::numbers::Numbers;
use crate::formats::times::Times;
use crate::formats::{ReadError, ReadOptions};
use crate::ranking::{Ratings, WireId, WireRanking};

const MAX_FIELDS: usize = 1000;
const IGNORED_FIELDS_SHOWN: usize = 8;
const DESCRIPTION: &[Role] = &[Role::Item, Role::Title, Role::Tags, Role::Hidden];

/// An object's fields in order, with their values still unparsed.
struct Fields<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Fields(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Fields<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(field) = map.next_entry()? {
            if self.0.len() == MAX_FIELDS {
                return Err(de::Error::custom(format!("the object has more than {MAX_FIELDS} fields")));
            }
            self.0.push(field);
        }
        Ok(self)
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected an array of strings, or one string with | between tags")]
enum Tags {
    Listed(Vec<String>),
    Joined(String),
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a finite number")]
enum Score {
    Number(f64),
    Text(String),
}

/// Which field plays which part. Most objects of a file have the same names, so this is worked out seldom.
#[derive(Default)]
struct Shape {
    names: Vec<String>,
    roles: Vec<(Role, usize)>,
    ratings: Option<usize>,
    ranking: Option<usize>,
}

impl Shape {
    fn new(names: Vec<String>, expect: Expect) -> Result<Self, ReadError> {
        let keys: Vec<String> = names.iter().map(|name| normalised(name)).collect();
        let single = |found: Vec<usize>| match found[..] {
            [] | [_] => Ok(found.first().copied()),
            _ => Err(ReadError::content(format!(
                "the fields {} say the same; keep one",
                listed(found.iter().map(|&at| &names[at]))
            ))),
        };
        let named = |key: &str| single((0..keys.len()).filter(|&at| keys[at] == key).collect());
        let (ratings, ranking) = (named("ratings")?, named("ranking")?);
        let has = |role: Role| keys.iter().any(|key| key != "name" && role.fit(key).is_some());
        let wanted: &[Role] = match ratings.or(ranking) {
            _ if expect == Expect::Items => DESCRIPTION,
            Some(_) => &[Role::User, Role::Time],
            None if has(Role::User) && (has(Role::Rating) || has(Role::Rank)) => {
                &[Role::User, Role::Item, Role::Rating, Role::Rank, Role::Time]
            }
            // Half a rating is not to be taken for an item's description.
            None if !has(Role::Title) && (has(Role::User) || has(Role::Rating) || has(Role::Rank)) => &[Role::User],
            None => DESCRIPTION,
        };
        let mut roles = Vec::new();
        for (place, &role) in wanted.iter().enumerate() {
            let best = single(role.best_among(&keys))?;
            // A plain `id` is that of the person or item described, but not that of a single rating's user.
            let is_weak = best.is_none_or(|at| role.fit(&keys[at]) > Some(3));
            let own_id = if place == 0 && is_weak && !wanted.contains(&Role::Rating) { named("id")? } else { None };
            roles.extend(own_id.or(best).map(|at| (role, at)));
        }
        Ok(Self { names, roles, ratings, ranking })
    }

    fn position(&self, role: Role) -> Option<usize> {
        self.roles.iter().find(|found| found.0 == role).map(|found| found.1)
    }

    fn ignored(&self) -> impl Iterator<Item = &String> {
        let is_used =
            |at| self.roles.iter().any(|found| found.1 == at) || [self.ratings, self.ranking].contains(&Some(at));
        self.names.iter().enumerate().filter(move |(at, _)| !is_used(*at)).map(|(_, name)| name)
    }
}

pub struct Objects {
    expect: Expect,
    numbers: Numbers,
    times: Times,
    shape: Shape,
    ignored: BTreeSet<String>,
}

impl Objects {
    pub fn new(expect: Expect, options: &ReadOptions) -> Self {
        let (numbers, times) = (Numbers::new(options, std::iter::empty()), Times::new(options, std::iter::empty()));
        Self { expect, numbers, times, shape: Shape::default(), ignored: BTreeSet::new() }
    }

    /// `text` starts on `line`.
    pub fn add(&mut self, text: &str, line: u64, collector: &mut Collector) -> Result<(), ReadError> {
        let Fields(fields) = serde_json::from_str(text).map_err(|error| {
            let cause = format!("the JSON is malformed at column {}: {}", error.column(), without_place(&error));
            ReadError::content(cause).at(line + error.line().saturating_sub(1) as u64)
        })?;
        if !fields.iter().map(|field| &field.0).eq(&self.shape.names) {
            self.shape = Shape::new(fields.iter().map(|field| field.0.clone()).collect(), self.expect)?;
            self.ignored.extend(self.shape.ignored().take(IGNORED_FIELDS_SHOWN - self.ignored.len()).cloned());
        }
        let object = Object { fields, shape: &self.shape };
        let (user, item) = (object.get::<WireId>(Role::User)?, object.get::<WireId>(Role::Item)?);
        let time = object.text(Role::Time)?.and_then(|time| self.times.read(&time, &mut collector.unreadable_time));
        let has_preference = self.shape.ratings.or(self.shape.ranking).is_some();
        match (user.as_deref(), item.as_deref()) {
            (None, Some(item)) if self.shape.position(Role::User).is_none() => {
                collector.describe(item, object.description()?)
            }
            _ if self.expect == Expect::Items => {
                Err(ReadError::content(r#"expected an item such as {"item": "a", "title": "…", "tags": []}"#))
            }
            (None, _) if self.shape.position(Role::User).is_some() => Err(ReadError::content("the user is null")),
            (user, _) if has_preference => self.add_person(&object, user, time, collector),
            (Some(user), Some(item)) => self.add_rating(&object, [user, item], time, collector),
            _ => Err(ReadError::content(format!(
                "there is no order to learn in an object with the fields [{}]; give `user` with `ratings` or \
                 `ranking`, or `user`, `item` and `rating`",
                listed(&self.shape.names)
            ))),
        }
    }

    fn add_person(
        &self,
        object: &Object,
        user: Option<&str>,
        time: Option<i64>,
        collector: &mut Collector,
    ) -> Result<(), ReadError> {
        match (object.at::<Ratings<Option<Score>>>(self.shape.ratings)?, object.at(self.shape.ranking)?) {
            (None, Some(WireRanking(groups))) => collector.ranking(user, &groups),
            (Some(Ratings(ratings)), None) => {
                let value = |score| match score {
                    Some(Score::Number(number)) => Ok(self.numbers.unless_missing(number)),
                    Some(Score::Text(text)) => self.numbers.read(text.trim()),
                    None => Ok(None),
                };
                let scores = ratings.into_iter().map(|(item, score)| Ok((item, value(score)?)));
                let scores = scores.collect::<Result<Vec<_>, ReadError>>()?;
                user.map(|user| collector.user(user, true)).transpose()?;
                let mut values = Vec::with_capacity(scores.len());
                for (item, score) in scores {
                    match score {
                        Some(score) => values.push((collector.item(&item)?, score)),
                        None => collector.report.skipped.missing += 1,
                    }
                }
                collector.person(user, values, true, time)
            }
            _ => Err(ReadError::content("a person needs exactly one of `ratings` and `ranking`")),
        }
    }

    fn add_rating(
        &self,
        object: &Object,
        ids: [&str; 2],
        time: Option<i64>,
        collector: &mut Collector,
    ) -> Result<(), ReadError> {
        let (value, scored) = match (object.text(Role::Rating)?, object.text(Role::Rank)?) {
            (Some(_), Some(_)) => return Err(ReadError::content("there is both a rating and a rank; keep one")),
            (None, Some(rank)) => (self.numbers.read(&rank)?.map(|rank| -rank), false),
            (rating, None) => (self.numbers.read(&rating.unwrap_or_default())?, true),
        };
        collector.rate(ids, value, scored, time)
    }

    pub fn close(self, collector: &mut Collector) {
        if !self.ignored.is_empty() {
            collector.warn(format!("ignored the fields {}", listed(self.ignored)));
        }
    }
}

struct Object<'a> {
    fields: Vec<(String, &'a RawValue)>,
    shape: &'a Shape,
}

impl<'a> Object<'a> {
    /// Null counts as absent.
    fn at<T: Deserialize<'a>>(&self, position: Option<usize>) -> Result<Option<T>, ReadError> {
        let Some((name, value)) = position.map(|at| &self.fields[at]) else { return Ok(None) };
        serde_json::from_str(value.get())
            .map_err(|error| ReadError::content(format!("in {}: {}", quoted(name), without_place(&error))))
    }

    fn get<T: Deserialize<'a>>(&self, role: Role) -> Result<Option<T>, ReadError> {
        self.at(self.shape.position(role))
    }

    /// A string's content, or any other value as it is written.
    fn text(&self, role: Role) -> Result<Option<String>, ReadError> {
        match self.get::<&RawValue>(role)?.map(RawValue::get) {
            Some(raw) if raw.starts_with('"') => self.get(role),
            raw => Ok(raw.map(str::to_owned)),
        }
    }

    fn description(&self) -> Result<Item, ReadError> {
        let tags = match self.get(Role::Tags)? {
            Some(Tags::Listed(tags)) => tags,
            Some(Tags::Joined(tags)) => split_tags(&tags, '|'),
            None => Vec::new(),
        };
        Ok(Item {
            title: self.get(Role::Title)?,
            tags,
            hidden: self.get(Role::Hidden)?.unwrap_or(false),
            description: None,
        })
    }
}

/// serde_json counts lines from the start of the piece that it was given, not of the file.
fn without_place(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0).chars().take(300).collect()
}
