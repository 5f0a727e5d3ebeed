//! Adds what one JSON object holds.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::fields::{Field, Fields};
use super::rows::Tables;
use super::shape::{Parts, Shape, Subject};
use crate::dataset::Item;
use crate::formats::collector::Collector;
use crate::formats::error::listed;
use crate::formats::items::{self, split_tags};
use crate::formats::names::Role;
use crate::formats::numbers::Numbers;
use crate::formats::table::columns::Request;
use crate::formats::times::Times;
use crate::formats::{Expect, ReadError, ReadOptions, layouts};
use crate::ranking::{
    Interaction, Preference, Profile, Ratings, WireComparison, WireId, WireRanking, WireTop, check_count, check_kind,
};

const IGNORED_FIELDS_SHOWN: usize = 8;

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

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string, or an array of paragraphs")]
enum Prose {
    Whole(String),
    Paragraphs(Vec<String>),
}

/// An entry of a history. Its time may be written in any way that a table's may.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry<'a> {
    #[serde(borrow)]
    item: WireId<'a>,
    event: Option<String>,
    #[serde(borrow, alias = "timestamp")]
    time: Option<&'a RawValue>,
    count: Option<f64>,
    #[serde(borrow)]
    id: Option<WireId<'a>>,
    value: Option<f64>,
    rated: Option<bool>,
}

pub struct Objects<'o> {
    expect: Expect,
    request: Request,
    has_owner: bool,
    numbers: Numbers,
    times: Times,
    shape: Shape,
    tables: Tables<'o>,
    ignored: BTreeSet<String>,
}

impl<'o> Objects<'o> {
    pub fn new(medium: &'static str, expect: Expect, options: &'o ReadOptions) -> Result<Self, ReadError> {
        let schema = if expect == Expect::Items { &items::SCHEMA } else { &layouts::SCHEMA };
        Ok(Self {
            expect,
            request: Request::parse(options.columns.as_deref(), schema, &[])?,
            has_owner: options.person.is_some(),
            numbers: Numbers::new(options, std::iter::empty()),
            times: Times::new(options.dates),
            shape: Shape::default(),
            tables: Tables::new(medium, options),
            ignored: BTreeSet::new(),
        })
    }

    /// `text` starts on `line`. An error ends the load.
    pub fn add(&mut self, text: &str, line: u64, collector: &mut Collector) -> Result<(), ReadError> {
        let fields = Fields::parse(text, line).and_then(|fields| self.recognise(&fields).map(|()| fields));
        let outcome = match (fields, self.shape.subject) {
            (Ok(fields), Subject::Row) => return self.tables.add(fields, line, collector),
            (Ok(fields), Subject::Item) => self.add_item(&fields, collector),
            (Ok(fields), Subject::Person(parts)) => self.add_person(&fields, parts, line, collector),
            (Err(error), _) => Err(error),
        };
        collector.settle(line, outcome)
    }

    fn recognise(&mut self, fields: &Fields) -> Result<(), ReadError> {
        if !fields.0.iter().map(|field| &*field.name).eq(&self.shape.names) {
            self.shape = Shape::new(fields, self.expect, &self.request, self.has_owner)?;
            self.ignored.extend(self.shape.ignored().take(IGNORED_FIELDS_SHOWN - self.ignored.len()).cloned());
        }
        Ok(())
    }

    fn add_item(&self, fields: &Fields, collector: &mut Collector) -> Result<(), ReadError> {
        let at = |role| self.shape.position(role);
        let Some(id) = fields.get::<WireId>(at(Role::Item))? else {
            return Err(ReadError::content(r#"expected an item such as {"item": "a", "title": "…", "tags": []}"#));
        };
        let tags = match fields.get(at(Role::Tags))? {
            Some(Tags::Listed(tags)) => tags,
            Some(Tags::Joined(tags)) => split_tags(&tags, if tags.contains('|') { '|' } else { ',' }),
            None => Vec::new(),
        };
        // Other catalogues have all sorts of things under this name, which is no reason to refuse them.
        let description = fields.get(at(Role::Description)).ok().flatten().map(|prose| match prose {
            Prose::Whole(text) => text,
            Prose::Paragraphs(paragraphs) => paragraphs.join("\n"),
        });
        let has_expired_events = fields.get(self.shape.expired_events)? == Some(true);
        let item = Item { title: fields.get(at(Role::Title))?, tags, description, hidden: false, has_expired_events };
        collector.describe_hidden(&id, item, fields.get(at(Role::Hidden))?)
    }

    fn add_person(
        &mut self,
        fields: &Fields,
        parts: Parts,
        line: u64,
        collector: &mut Collector,
    ) -> Result<(), ReadError> {
        let user = fields.get::<WireId>(self.shape.position(Role::User))?;
        if user.is_none() && self.shape.position(Role::User).is_some() {
            return Err(ReadError::content("the user is null"));
        }
        let user = user.as_deref();
        let comparisons: Vec<WireComparison> = fields.get(parts.comparisons)?.unwrap_or_default();
        let mut profile = Profile {
            preference: None,
            top: fields.get::<WireTop>(parts.top)?.unwrap_or_default().0,
            history: parts.history.map_or(Ok(Vec::new()), |at| self.history(&fields.0[at], collector))?,
            unordered: fields.get(parts.ordered)? == Some(false),
            comparisons: comparisons.into_iter().map(|comparison| comparison.0).collect(),
        };
        let has_more = parts.top.or(parts.history).or(parts.comparisons).is_some();
        let is_whole = user.is_none() && profile.top.len() + profile.history.len() + profile.comparisons.len() > 0;
        match (self.ratings(fields, parts, collector)?, fields.get(parts.ranking)?) {
            (None, Some(WireRanking(groups))) if is_whole => profile.preference = Some(Preference::Ranking(groups)),
            (Some(ratings), None) if is_whole => {
                profile.preference = Some(Preference::Ratings(ratings.into_iter().collect()))
            }
            (None, Some(WireRanking(groups))) => collector.ranking(user, &groups)?,
            (Some(ratings), None) => {
                user.map(|user| collector.user(user, true)).transpose()?;
                let values = ratings.into_iter().map(|(item, score)| Ok((collector.item(&item)?, score)));
                let values = values.collect::<Result<_, ReadError>>()?;
                let time = self.shape.position(Role::Time).map(|at| fields.0[at].text()).transpose()?;
                let time = time.and_then(|time| self.times.read_or_warn(&time, collector, line));
                collector.person(user, values, true, time)?;
            }
            (None, None) if has_more => {}
            _ => {
                return Err(ReadError::content(
                    "a person needs exactly one of `ratings` and `ranking`, or else a `top`, \
                     `history` or `comparisons`",
                ));
            }
        }
        if is_whole || (has_more && user.is_some()) { collector.profile(user, profile) } else { Ok(()) }
    }

    fn ratings(
        &self,
        fields: &Fields,
        parts: Parts,
        collector: &mut Collector,
    ) -> Result<Option<Vec<(String, f64)>>, ReadError> {
        let Some(Ratings(ratings)) = fields.get::<Ratings<Option<Score>>>(parts.ratings)? else { return Ok(None) };
        let given = ratings.len();
        let mut scores = Vec::new();
        for (item, score) in ratings {
            let score = match score {
                Some(Score::Number(number)) => self.numbers.unless_missing(number),
                Some(Score::Text(text)) => self.numbers.read(text.trim())?,
                None => None,
            };
            scores.extend(score.map(|score| (item.0.into_owned(), score)));
        }
        collector.report.skipped.missing += given - scores.len();
        Ok(Some(scores))
    }

    fn history(&mut self, field: &Field, collector: &mut Collector) -> Result<Vec<Interaction>, ReadError> {
        let read = |(element, number): (Field, u64)| {
            self.interaction(&element, collector)
                .map_err(|error| ReadError::content(format!("event {number}: {}", error.cause)))
        };
        field.elements()?.zip(1..).map(read).collect()
    }

    fn interaction(&mut self, element: &Field, collector: &mut Collector) -> Result<Interaction, ReadError> {
        if !element.value.get().starts_with('{') {
            return Ok(Interaction::of(element.parse::<WireId>()?.0));
        }
        let Entry { item, event, time, count, id, value, rated } = element.parse()?;
        let count = count.unwrap_or(1.0);
        check_count(count).and(event.as_deref().map_or(Ok(()), check_kind)).map_err(ReadError::content)?;
        let time = time.map(|value| Field { name: "time".into(), value }.text()).transpose()?;
        let time = time.map(|time| self.times.read(&time, collector)).transpose()?.flatten();
        Ok(Interaction {
            item: item.0.into_owned(),
            kind: event,
            time,
            count,
            id: id.map(|id| id.0.into_owned()),
            value,
            rated,
        })
    }

    pub fn close(self, collector: &mut Collector) -> Result<(), ReadError> {
        if !self.ignored.is_empty() {
            collector.warn(format!("ignored the fields {}", listed(self.ignored)));
        }
        self.tables.close(collector)
    }
}
