//! A user's row: their profile as JSON, without the history.

use serde::{Deserialize, Serialize};

use super::error::Result;
use super::state::Totals;
use crate::ranking::{Preference, Profile, Ratings, WireRanking};

/// The body of a user who has only events.
pub const EMPTY_BODY: &str = "{}";

/// Borrows its ids where it can.
#[derive(Deserialize)]
pub struct Body<'a> {
    #[serde(borrow)]
    pub ratings: Option<Ratings<'a>>,
    ranking: Option<WireRanking>,
    #[serde(default)]
    top: Vec<String>,
    #[serde(default)]
    comparisons: Vec<Vec<Vec<String>>>,
    ordered: Option<bool>,
}

impl From<Body<'_>> for Profile {
    fn from(Body { ratings, ranking, top, comparisons, ordered }: Body) -> Self {
        let preference = ratings.map(Into::into).or(ranking.map(Into::into));
        Self { preference, top, history: Vec::new(), unordered: ordered == Some(false), comparisons }
    }
}

pub fn parse_body(body: &str) -> Result<Profile> {
    Ok(serde_json::from_str::<Body>(body)?.into())
}

pub fn body_of(profile: &Profile) -> Result<String> {
    #[derive(Serialize)]
    struct Written<'a> {
        #[serde(flatten)]
        preference: &'a Option<Preference>,
        #[serde(skip_serializing_if = "<[_]>::is_empty")]
        top: &'a [String],
        #[serde(skip_serializing_if = "<[_]>::is_empty")]
        comparisons: &'a [Vec<Vec<String>>],
        #[serde(skip_serializing_if = "Option::is_none")]
        ordered: Option<bool>,
    }

    let Profile { preference, top, comparisons, unordered, .. } = profile;
    Ok(serde_json::to_string(&Written { preference, top, comparisons, ordered: unordered.then_some(false) })?)
}

/// What one user's row adds to the totals. Events are counted as their own rows come and go, and a favourite
/// counts as a rating, as a ranked item does.
pub fn totals_of(profile: &Profile) -> Totals {
    let ratings = match &profile.preference {
        Some(Preference::Ratings(ratings)) => ratings.len(),
        Some(Preference::Ranking(groups)) => groups.iter().map(Vec::len).sum(),
        None => 0,
    };
    Totals {
        users: 1,
        ratings: (ratings + profile.top.len()) as i64,
        events: 0,
        comparisons: profile.comparisons.len() as i64,
    }
}

/// A damaged body counts as empty, so that it can still be replaced or deleted.
pub fn totals_of_body(body: &str) -> Totals {
    totals_of(&parse_body(body).unwrap_or_default())
}

/// A comparison that is left with one item goes too.
pub fn remove_items<'a>(profile: &mut Profile, items: impl IntoIterator<Item = &'a str>) {
    for item in items {
        profile.preference.iter_mut().for_each(|preference| preference.remove(item));
        profile.top.retain(|other| other != item);
        profile.comparisons.retain_mut(|groups| {
            groups.iter_mut().for_each(|group| group.retain(|other| other != item));
            groups.retain(|group| !group.is_empty());
            groups.iter().map(Vec::len).sum::<usize>() > 1
        });
    }
}
