//! The parameters that analyses share: which items to study, and how many completions to sum over.

use std::ops::RangeInclusive;

use crate::analytics::rules::PLACE_DRAWS;
use crate::engine::{Listing, Snapshot};
use crate::http::model::question::{notation_problem, required_item};
use crate::http::{App, Problem};
use crate::ranking::notation;

const MAX_DRAWS: usize = 250_000;

/// Declares a query's own parameters after the common ones. serde's `flatten` would let unknown ones pass.
macro_rules! analysis_query {
    ($(#[$($top:tt)*])* struct $name:ident { $($fields:tt)* }) => {
        #[derive(Debug, serde::Deserialize, utoipa::IntoParams)]
        #[serde(deny_unknown_fields)]
        #[into_params(parameter_in = Query)]
        pub struct $name {
            $(#[$($top)*])*
            #[param(minimum = 1, example = 20)]
            top: Option<usize>,
            /// Instead of `top`: the items to study, with commas between.
            among: Option<String>,
            /// Only items with this tag.
            tag: Option<String>,
            #[param(inline)]
            format: Option<super::answer::Format>,
            $($fields)*
        }

        impl $name {
            fn choice(&self) -> super::choice::Choice<'_> {
                super::choice::Choice { top: self.top, among: self.among.as_deref(), tag: self.tag.as_ref() }
            }
        }
    };
}
pub(super) use analysis_query;

pub struct Choice<'a> {
    pub top: Option<usize>,
    pub among: Option<&'a str>,
    pub tag: Option<&'a String>,
}

impl Choice<'_> {
    pub fn admits(&self, snapshot: &Snapshot, item: u32) -> bool {
        snapshot.item(item).is_some_and(|item| !item.hidden && self.tag.is_none_or(|tag| item.tags.contains(tag)))
    }

    /// Ascending, and without hidden items.
    pub fn items(&self, app: &App, listing: &Listing, default_top: usize) -> Result<Vec<u32>, Problem> {
        self.pick(app, &listing.snapshot, default_top, || listing.model().data.by_popularity())
    }

    /// As `items`, for an analysis of preference: comparisons count towards `top`, and data with none is refused.
    pub fn ordered_items(&self, app: &App, listing: &Listing, default_top: usize) -> Result<Vec<u32>, Problem> {
        let totals = &listing.orderings()?.taste.totals;
        self.pick(app, &listing.snapshot, default_top, || totals.by_evidence())
    }

    fn pick(
        &self,
        app: &App,
        snapshot: &Snapshot,
        default_top: usize,
        ranked: impl Fn() -> Vec<u32>,
    ) -> Result<Vec<u32>, Problem> {
        let max_count = app.limits().analysis_items;
        let (candidates, count) = match (self.top, self.among) {
            (Some(_), Some(_)) => {
                return Err(Problem::invalid("top", "`among` already names the items; give only one of the two"));
            }
            (Some(0), None) => return Err(Problem::invalid("top", "it must be at least 1")),
            (None, Some(list)) => (named(snapshot, list, max_count)?, max_count),
            (top, None) => (ranked(), top.unwrap_or(default_top.min(max_count))),
        };
        Problem::check_limit("top", count, max_count, "analysis_items")?;
        let mut items: Vec<u32> =
            candidates.into_iter().filter(|&item| self.admits(snapshot, item)).take(count).collect();
        items.sort_unstable();
        Ok(items)
    }
}

fn named(snapshot: &Snapshot, list: &str, max_count: usize) -> Result<Vec<u32>, Problem> {
    let ids = notation::parse_list(list).map_err(|error| notation_problem("among", error))?;
    Problem::check_limit("among", ids.len(), max_count, "analysis_items")?;
    if ids.is_empty() {
        return Err(Problem::invalid("among", "it is empty; name some items, or leave it out"));
    }
    if let Some((_, id)) = ids.iter().enumerate().find(|&(at, id)| ids[..at].contains(id)) {
        return Err(Problem::invalid("among", format!("the item {id:?} appears twice; name it once")));
    }
    ids.iter().map(|id| required_item(snapshot, "among", id)).collect()
}

pub fn within(field: &str, value: usize, range: RangeInclusive<usize>) -> Result<usize, Problem> {
    let outside = || format!("it must be from {} to {}, not {value}", range.start(), range.end());
    if range.contains(&value) { Ok(value) } else { Err(Problem::invalid(field, outside())) }
}

pub fn seed_or_default(app: &App, seed: Option<u64>) -> u64 {
    seed.unwrap_or(app.engine.settings.model.seed)
}

pub fn place_draws(draws: Option<usize>) -> Result<usize, Problem> {
    within("draws", draws.unwrap_or(PLACE_DRAWS), 1..=MAX_DRAWS)
}
