//! One person's preference by item id, and how JSON carries it.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};

use super::{WireId, notation};

/// Serialises as `{"ratings": {…}}` or `{"ranking": [[…]]}`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Preference {
    /// Finite scores on the scale that everyone shares, higher being better.
    Ratings(#[serde(serialize_with = "as_scores")] BTreeMap<String, f64>),
    /// Non-empty tie groups of distinct items, best first.
    Ranking(Vec<Vec<String>>),
}

/// A number that JSON shows with no fraction if it is whole: 5, not 5.0.
#[derive(Clone, Copy)]
pub struct Score(pub f64);

impl Serialize for Score {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let whole = self.0 as i32;
        if f64::from(whole) == self.0 { serializer.serialize_i32(whole) } else { serializer.serialize_f64(self.0) }
    }
}

fn as_scores<S: Serializer>(ratings: &BTreeMap<String, f64>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(ratings.iter().map(|(item, &score)| (item, Score(score))))
}

impl Preference {
    pub fn remove(&mut self, item: &str) {
        match self {
            Self::Ratings(ratings) => drop(ratings.remove(item)),
            Self::Ranking(groups) => groups.retain_mut(|group| {
                group.retain(|other| other != item);
                !group.is_empty()
            }),
        }
    }

    pub fn is_scored(&self) -> bool {
        matches!(self, Self::Ratings(_))
    }

    /// Each item with a value that is higher for a better one. A ranking's last group has 0.
    pub fn values(&self) -> Vec<(&str, f64)> {
        match self {
            Self::Ratings(ratings) => ratings.iter().map(|(item, &score)| (item.as_str(), score)).collect(),
            Self::Ranking(groups) => (groups.iter().rev().enumerate())
                .flat_map(|(height, group)| group.iter().map(move |item| (item.as_str(), height as f64)))
                .collect(),
        }
    }
}

fn refuse_repeats<'a, E: de::Error>(ids: impl Iterator<Item = &'a str>, count: usize) -> Result<(), E> {
    let mut seen = hashbrown::HashSet::with_capacity(count);
    match ids.into_iter().find(|id| !seen.insert(*id)) {
        Some(id) => Err(E::custom(format!("the item {id:?} appears twice; name it once"))),
        None => Ok(()),
    }
}

/// A JSON object from distinct items to scores. JSON has no number that is not finite.
#[derive(Debug)]
pub struct Ratings<'a, T = f64>(pub Vec<(WireId<'a>, T)>);

/// Ratings in which null removes one.
pub type RatingsPatch<'a> = Ratings<'a, Option<f64>>;

impl From<Ratings<'_>> for Preference {
    fn from(ratings: Ratings) -> Self {
        // Adding zero turns -0 into 0, which is the same score.
        Self::Ratings(ratings.0.into_iter().map(|(item, score)| (item.0.into_owned(), score + 0.0)).collect())
    }
}

impl<'de: 'a, 'a, T: Deserialize<'de>> Deserialize<'de> for Ratings<'a, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(RatingsVisitor(PhantomData))
    }
}

/// Room for so many saves growing the list several times.
const USUAL_RATINGS: usize = 128;

struct RatingsVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for RatingsVisitor<T> {
    type Value = Ratings<'de, T>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(r#"an object of items and finite numbers, such as {"a": 5, "b": 3}"#)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut entries: Vec<(WireId, T)> = Vec::with_capacity(USUAL_RATINGS);
        while let Some(entry) = map.next_entry()? {
            entries.push(entry);
        }
        refuse_repeats(entries.iter().map(|(item, _)| &**item), entries.len())?;
        Ok(Ratings(entries))
    }
}

/// A ranking in JSON: an array of tie groups, or the notation as a string.
#[derive(Debug)]
pub struct WireRanking(pub Vec<Vec<String>>);

impl From<WireRanking> for Preference {
    fn from(ranking: WireRanking) -> Self {
        Self::Ranking(ranking.0)
    }
}

impl<'de> Deserialize<'de> for WireRanking {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(RankingVisitor)
    }
}

/// Its error shows the remedy, since a flat list of ids is the likeliest mistake.
struct Group<'a>(Vec<WireId<'a>>);

impl<'de> Deserialize<'de> for Group<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(GroupVisitor)
    }
}

struct GroupVisitor;

impl<'de> Visitor<'de> for GroupVisitor {
    type Value = Group<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(r#"a tie group; write a above b as [["a"],["b"]] or "a > b""#)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, sequence: A) -> Result<Group<'de>, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(sequence)).map(Group)
    }
}

struct RankingVisitor;

impl<'de> Visitor<'de> for RankingVisitor {
    type Value = WireRanking;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(r#"tie groups, best first, such as [["a","b"],["c"]] or "a,b > c""#)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<WireRanking, E> {
        notation::parse_ranking(text).map(WireRanking).map_err(E::custom)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<WireRanking, A::Error> {
        let mut groups: Vec<Vec<String>> = Vec::new();
        while let Some(Group(group)) = sequence.next_element()? {
            if group.is_empty() {
                return Err(de::Error::custom(format!("group {} is empty; leave it out", groups.len() + 1)));
            }
            groups.push(group.into_iter().map(|item| item.0.into_owned()).collect());
        }
        refuse_repeats(groups.iter().flatten().map(String::as_str), groups.len())?;
        Ok(WireRanking(groups))
    }
}
