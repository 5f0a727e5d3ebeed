//! All that is known of one person, by item id: what is stored, exported and sent inline.

use std::collections::HashSet;
use std::fmt;

use serde::de::{self, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Preference, Score, Time, WireId, WireRanking, check_id};

/// Kinds are few, and each is held once in memory, so a long one is a mistake.
pub const MAX_KIND_BYTES: usize = 128;

/// Serialises as the body of `PUT /users/{id}`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile {
    pub preference: Option<Preference>,
    /// Their favourites of all that they know, best first.
    pub top: Vec<String>,
    /// Oldest first.
    pub history: Vec<Interaction>,
    /// The entries of `history` that come before any with a time are in no order, as from a file without times.
    pub unordered: bool,
    /// Separate rankings, which may contradict each other.
    pub comparisons: Vec<Vec<Vec<String>>>,
}

/// One entry of a history. JSON carries it as a bare id if it has nothing else.
#[derive(Clone, Debug, PartialEq)]
pub struct Interaction {
    pub item: String,
    /// The `event` field: free text such as `view` or `purchase`.
    pub kind: Option<String>,
    pub time: Option<Time>,
    /// Finite and above 0.
    pub count: f64,
    /// The sender's own name for the event, which makes a retry safe.
    pub id: Option<String>,
    /// Money. It is finite.
    pub value: Option<f64>,
    /// Whether it set the user's rating of the item. `None` leaves that to `Profile::implies_rating`.
    pub rated: Option<bool>,
}

impl Interaction {
    pub fn of(item: impl Into<String>) -> Self {
        Self { item: item.into(), kind: None, time: None, count: 1.0, id: None, value: None, rated: None }
    }
}

pub fn check_count(count: f64) -> Result<(), String> {
    if count > 0.0 && count.is_finite() { Ok(()) } else { Err(format!("a count must be above 0, not {count}")) }
}

pub fn check_kind(kind: &str) -> Result<(), String> {
    match kind.len() {
        1..=MAX_KIND_BYTES => Ok(()),
        length => Err(format!("the kind of an event has 1 to {MAX_KIND_BYTES} bytes, and this one has {length}")),
    }
}

/// Sorts a history by time. An entry with none stays behind the one before it, and equal times keep their order.
pub fn sort_by_time<T>(entries: &mut Vec<T>, time: impl Fn(&T) -> Option<Time>) {
    if entries.iter().filter_map(&time).is_sorted() {
        return;
    }
    let mut latest = None;
    let keyed = entries.drain(..).map(|entry| {
        latest = time(&entry).or(latest);
        (latest, entry)
    });
    let mut keyed: Vec<_> = keyed.collect();
    keyed.sort_by_key(|entry| entry.0);
    entries.extend(keyed.into_iter().map(|entry| entry.1));
}

impl Profile {
    /// A rated item's event of no kind is how the time of a rating in a file is kept.
    pub fn implies_rating(&self, entry: &Interaction) -> bool {
        entry.kind.is_none()
            && matches!(&self.preference, Some(Preference::Ratings(own)) if own.contains_key(&entry.item))
    }

    /// Clears each `rated` that is implied, or that dates nothing.
    pub fn omit_implied(&mut self) {
        let mut history = std::mem::take(&mut self.history);
        for entry in &mut history {
            if entry.time.is_none() || entry.rated == Some(self.implies_rating(entry)) {
                entry.rated = None;
            }
        }
        self.history = history;
    }
}

impl From<Preference> for Profile {
    fn from(preference: Preference) -> Self {
        Self { preference: Some(preference), ..Self::default() }
    }
}

impl Serialize for Profile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        match &self.preference {
            Some(Preference::Ratings(ratings)) => {
                let scores: std::collections::BTreeMap<_, _> =
                    ratings.iter().map(|(item, &score)| (item, Score(score))).collect();
                map.serialize_entry("ratings", &scores)?;
            }
            Some(Preference::Ranking(groups)) => map.serialize_entry("ranking", groups)?,
            None => {}
        }
        if !self.top.is_empty() {
            map.serialize_entry("top", &self.top)?;
        }
        if !self.history.is_empty() || self.preference.is_none() && self.top.is_empty() && self.comparisons.is_empty() {
            map.serialize_entry("history", &self.history)?;
        }
        if self.unordered && !self.history.is_empty() {
            map.serialize_entry("ordered", &false)?;
        }
        if !self.comparisons.is_empty() {
            map.serialize_entry("comparisons", &self.comparisons)?;
        }
        map.end()
    }
}

impl Serialize for Interaction {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { item, kind, time, count, id, value, rated } = self;
        if kind.is_none() && time.is_none() && *count == 1.0 && id.is_none() && value.is_none() && rated.is_none() {
            return serializer.serialize_str(item);
        }
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("item", item)?;
        kind.iter().try_for_each(|kind| map.serialize_entry("event", kind))?;
        time.iter().try_for_each(|time| map.serialize_entry("time", time))?;
        if *count != 1.0 {
            map.serialize_entry("count", &Score(*count))?;
        }
        id.iter().try_for_each(|id| map.serialize_entry("id", id))?;
        value.iter().try_for_each(|value| map.serialize_entry("value", &Score(*value)))?;
        rated.iter().try_for_each(|rated| map.serialize_entry("rated", rated))?;
        map.end()
    }
}

/// An `Interaction` as a request carries it. A bare id borrows, so a long history is read without allocating.
#[derive(Debug)]
pub struct WireInteraction<'a> {
    pub item: WireId<'a>,
    pub details: Option<Box<Details>>,
}

#[derive(Debug)]
pub struct Details {
    pub kind: Option<String>,
    pub time: Option<Time>,
    pub count: f64,
    pub id: Option<String>,
    pub value: Option<f64>,
    pub rated: Option<bool>,
}

impl From<WireInteraction<'_>> for Interaction {
    fn from(wire: WireInteraction) -> Self {
        let item = wire.item.0.into_owned();
        match wire.details.map(|details| *details) {
            Some(Details { kind, time, count, id, value, rated }) => Self { item, kind, time, count, id, value, rated },
            None => Self::of(item),
        }
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for WireInteraction<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(InteractionVisitor)
    }
}

struct InteractionVisitor;

fn bare<E: de::Error>(item: std::borrow::Cow<'_, str>) -> Result<WireInteraction<'_>, E> {
    check_id(&item).map_err(E::custom)?;
    Ok(WireInteraction { item: WireId(item), details: None })
}

impl<'de> Visitor<'de> for InteractionVisitor {
    type Value = WireInteraction<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(r#"an item's id, or an object such as {"item": "a", "event": "view"}"#)
    }

    fn visit_borrowed_str<E: de::Error>(self, id: &'de str) -> Result<Self::Value, E> {
        bare(id.into())
    }

    fn visit_str<E: de::Error>(self, id: &str) -> Result<Self::Value, E> {
        bare(id.to_owned().into())
    }

    fn visit_u64<E: de::Error>(self, id: u64) -> Result<Self::Value, E> {
        bare(id.to_string().into())
    }

    fn visit_i64<E: de::Error>(self, id: i64) -> Result<Self::Value, E> {
        bare(id.to_string().into())
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Fields<'a> {
            #[serde(borrow)]
            item: WireId<'a>,
            event: Option<String>,
            time: Option<Time>,
            count: Option<f64>,
            #[serde(borrow)]
            id: Option<WireId<'a>>,
            value: Option<f64>,
            rated: Option<bool>,
        }

        let Fields { item, event, time, count, id, value, rated } =
            Fields::deserialize(de::value::MapAccessDeserializer::new(map))?;
        let count = count.unwrap_or(1.0);
        check_count(count).and(event.as_deref().map_or(Ok(()), check_kind)).map_err(de::Error::custom)?;
        let details = Details { kind: event, time, count, id: id.map(|id| id.0.into_owned()), value, rated };
        Ok(WireInteraction { item, details: Some(Box::new(details)) })
    }
}

/// One of a person's `comparisons`: a ranking of at least two items.
#[derive(Debug)]
pub struct WireComparison(pub Vec<Vec<String>>);

impl<'de> Deserialize<'de> for WireComparison {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let groups = WireRanking::deserialize(deserializer)?.0;
        if groups.iter().map(Vec::len).sum::<usize>() < 2 {
            return Err(de::Error::custom(r#"a comparison needs two items, as in "a > b", or "a,b" for a draw"#));
        }
        Ok(Self(groups))
    }
}

/// A person's `top`: distinct ids, best first.
#[derive(Debug, Default)]
pub struct WireTop(pub Vec<String>);

impl<'de> Deserialize<'de> for WireTop {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let ids = Vec::<WireId>::deserialize(deserializer)?;
        let mut seen = HashSet::new();
        if let Some(id) = ids.iter().find(|id| !seen.insert(&id.0)) {
            return Err(de::Error::custom(format!("the item {:?} appears twice; name it once", id.0)));
        }
        Ok(Self(ids.into_iter().map(|id| id.0.into_owned()).collect()))
    }
}
