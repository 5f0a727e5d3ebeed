//! The limit of every field of a body or a query, which is checked before anything is built from it.
//!
//! A field means the same on every route, so its name decides. One that is not named here has a small limit.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::Problem;
use crate::ranking::{MAX_ID_BYTES, notation};
use crate::settings::Limits;

/// Of any one text that is not a list in the notation.
pub const MAX_TEXT_BYTES: usize = 16 * 1024;
/// Of a field that has no setting.
const MAX_VALUES: usize = 2000;

/// How many values a text stands for.
#[derive(Clone, Copy, PartialEq)]
enum Text {
    One,
    /// Its items, if it lies within at most so many arrays. Further in, it is an id.
    Notation(usize),
    Words,
}

/// Counts the values of one field.
struct Counter<'a> {
    field: Cow<'a, str>,
    text: Text,
    max_values: usize,
    /// The key under `[limits]`.
    setting: Option<&'static str>,
    count: usize,
}

impl<'a> Counter<'a> {
    fn new(field: Cow<'a, str>, limits: &Limits) -> Self {
        let person_items = Some(("person_items", limits.person_items));
        let (text, limit) = match &*field {
            "ratings" | "top" | "history" | "exclude" | "candidates" => (Text::One, person_items),
            "ranking" | "among" => (Text::Notation(0), person_items),
            "comparisons" => (Text::Notation(1), person_items),
            "event" | "given" => (Text::Notation(1), Some(("event_items", limits.event_items))),
            "items" => (Text::One, Some(("asked_items", limits.asked_items))),
            "events" => (Text::One, Some(("batch_events", limits.batch_events))),
            "tags" | "all_tags" | "exclude_tags" => (Text::One, Some(("tags", limits.tags))),
            "loss" => (Text::One, Some(("loss_cells", limits.loss_cells))),
            "q" => (Text::Words, Some(("search_words", limits.search_words))),
            _ => (Text::One, None),
        };
        let max_values = limit.map_or(MAX_VALUES, |limit| limit.1);
        Self { field, text, max_values, setting: limit.map(|limit| limit.0), count: 0 }
    }

    fn add(&mut self, values: usize) -> Result<(), Problem> {
        self.count += values;
        if self.count <= self.max_values {
            return Ok(());
        }
        let mut detail = format!("it is over the limit of {}; ask for less", self.max_values);
        if let Some(setting) = self.setting {
            detail += &format!(", or raise the setting limits.{setting}");
        }
        Err(Problem::unprocessable("limit_exceeded", detail).at(&self.field))
    }

    fn check_length(&self, text: &str) -> Result<(), Problem> {
        if text.len() <= MAX_TEXT_BYTES {
            return Ok(());
        }
        let detail = format!("a text can have at most {MAX_TEXT_BYTES} bytes, and an id {MAX_ID_BYTES}; shorten it");
        Err(Problem::invalid(&self.field, detail))
    }

    fn add_text(&mut self, text: &str, depth: usize) -> Result<(), Problem> {
        match self.text {
            Text::Notation(max_depth) if depth <= max_depth => {
                self.add(notation::count_items(text, self.max_values.saturating_add(1)))
            }
            Text::Words => self.add(text.split_whitespace().count()).and_then(|()| self.check_length(text)),
            _ => self.add(1).and_then(|()| self.check_length(text)),
        }
    }
}

pub fn check_query(query: &str, limits: &Limits) -> Result<(), Problem> {
    let mut counters = HashMap::new();
    for (name, value) in form_urlencoded::parse(query.as_bytes()) {
        let counter = counters.entry(name.clone()).or_insert_with(|| Counter::new(name, limits));
        if counter.text == Text::One && counter.setting.is_some() {
            // What is an array in a body has commas between in a query.
            for part in value.split(',') {
                counter.add_text(part, 0)?;
            }
        } else {
            counter.add_text(&value, 0)?;
        }
    }
    Ok(())
}

/// Whether a body is too slight to pass any limit, as nearly all are. Telling that costs far less than reading it.
fn is_slight(body: &str, limits: &Limits) -> bool {
    let Limits { person_items, event_items, asked_items, batch_events, tags, loss_cells, .. } = *limits;
    let lowest = [person_items, event_items, asked_items, batch_events, tags, loss_cells]
        .into_iter()
        .fold(MAX_VALUES, usize::min);
    body.len() <= MAX_TEXT_BYTES && count_separators(body) < lowest
}

/// One of these comes between any two values: `≺` starts with 0xE2, and an escape could be any sign.
fn count_separators(body: &str) -> usize {
    let is_separator = |byte: u8| (byte == b',') | (byte == b'>') | (byte == b'|') | (byte == 0xE2) | (byte == b'\\');
    // Sums of single bytes, with no branch, are vectorised.
    let count = |chunk: &[u8]| chunk.iter().fold(0u8, |count, &byte| count.wrapping_add(is_separator(byte).into()));
    body.as_bytes().chunks(128).map(|chunk| usize::from(count(chunk))).sum()
}

/// Reads the object up to the first value that is over a limit, and keeps none of it.
///
/// It passes a body that is not valid JSON. All before the fault is within the limits, and parsing stops there too.
pub fn check_json(body: &str, limits: &Limits) -> Result<(), Problem> {
    if is_slight(body, limits) {
        return Ok(());
    }
    let mut refusal = None;
    serde_json::Deserializer::from_str(body).deserialize_map(Fields { limits, refusal: &mut refusal }).ok();
    refusal.map_or(Ok(()), Err)
}

struct Fields<'a> {
    limits: &'a Limits,
    refusal: &'a mut Option<Problem>,
}

impl<'de> Visitor<'de> for Fields<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let mut names = Counter::new("the body".into(), self.limits);
        while let Some(name) = map.next_key::<String>()? {
            stop_at(names.add_text(&name, 0), self.refusal)?;
            let mut counter = Counter::new(name.into(), self.limits);
            map.next_value_seed(Value { counter: &mut counter, refusal: self.refusal, depth: 0, is_counted: true })?;
        }
        Ok(())
    }
}

/// serde's errors hold only text, so the problem is kept aside.
fn stop_at<E: de::Error>(outcome: Result<(), Problem>, refusal: &mut Option<Problem>) -> Result<(), E> {
    outcome.map_err(|problem| {
        *refusal = Some(problem);
        E::custom("over a limit")
    })
}

/// Any JSON value within a field. An array counts as its elements, and the field's own object as its members. An object
/// further in counts as one, since it has only a few known fields, or else as the elements of its arrays.
struct Value<'a, 'f> {
    counter: &'a mut Counter<'f>,
    refusal: &'a mut Option<Problem>,
    depth: usize,
    is_counted: bool,
}

impl<'f> Value<'_, 'f> {
    fn inner(&mut self, is_counted: bool) -> Value<'_, 'f> {
        Value { counter: self.counter, refusal: self.refusal, depth: self.depth + 1, is_counted }
    }

    fn count<E: de::Error>(self) -> Result<(), E> {
        stop_at(self.counter.add(self.is_counted.into()), self.refusal)
    }
}

impl<'de> DeserializeSeed<'de> for Value<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Value<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("any value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        // A field that is null is left out.
        if self.depth == 0 { Ok(()) } else { self.count() }
    }

    fn visit_bool<E: de::Error>(self, _: bool) -> Result<(), E> {
        self.count()
    }

    fn visit_u64<E: de::Error>(self, _: u64) -> Result<(), E> {
        self.count()
    }

    fn visit_i64<E: de::Error>(self, _: i64) -> Result<(), E> {
        self.count()
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Result<(), E> {
        self.count()
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let outcome =
            if self.is_counted { self.counter.add_text(text, self.depth) } else { self.counter.check_length(text) };
        stop_at(outcome, self.refusal)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut elements: A) -> Result<(), A::Error> {
        let mut is_empty = true;
        while elements.next_element_seed(self.inner(true))?.is_some() {
            is_empty = false;
        }
        if is_empty && self.depth > 0 { self.count() } else { Ok(()) }
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<(), A::Error> {
        let is_field = self.depth == 0;
        let before = self.counter.count;
        while members.next_key_seed(self.inner(false))?.is_some() {
            members.next_value_seed(self.inner(is_field))?;
        }
        if is_field || self.counter.count > before { Ok(()) } else { self.count() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;

    #[test]
    fn values_are_counted_as_the_parser_would_find_them() {
        for (body, values) in [
            (r#"{"ratings": {"a>b": 1, "c": null, "d": 2.5}}"#, 3),
            (r#"{"ranking": "a,b \u003e \"c>d\" ≺ e"}"#, 4),
            (r#"{"r\u0061nking": [["a>b", 2], ["c"]]}"#, 3),
            (r#"{"comparisons": ["a|b", [["c,d"], ["e"]]]}"#, 4),
            (r#"{"history": ["a", {"item": "b", "event": "view", "count": 2}], "top": ["a", "b"]}"#, 2),
            (r#"{"exclude": [[], {}, true]}"#, 3),
            (r#"{"history": [{"user": "u", "items": ["a", "b"]}, {"item": "c"}]}"#, 3),
        ] {
            let mut limits = Settings::load(None, std::iter::empty()).unwrap().limits;
            limits.person_items = values;
            assert!(check_json(body, &limits).is_ok(), "{body}");
            limits.person_items = values - 1;
            assert!(check_json(body, &limits).is_err(), "{body}");
        }
    }
}
