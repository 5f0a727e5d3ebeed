//! A request's `goal`, `exclude_events` and `max_impressions`, checked against the model.

use super::listing::Listing;
use crate::estimator::EventRules;
use crate::ranking::{Kind, check_kind};

/// A field, and what is wrong with it.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct RuleError {
    pub field: &'static str,
    pub cause: String,
}

impl Listing {
    pub fn event_rules(
        &self,
        goal: Option<&str>,
        exclude_events: Option<&[String]>,
        max_impressions: Option<u32>,
    ) -> Result<EventRules, RuleError> {
        let kind = |field: &'static str, name: &str| match check_kind(name) {
            Ok(_) => Ok(Kind::of(name)),
            Err(cause) => Err(RuleError { field, cause: cause.to_string() }),
        };
        let mut rules = EventRules { max_impressions, ..EventRules::default() };
        if let Some(name) = goal {
            let goal = kind("goal", name)?;
            if !self.model().adaptive.picks().has_kind(goal) {
                let cause = format!(
                    "the model has no interaction of the kind {name:?}; name a kind that events have and that weighs \
                     above 0, or wait for the next refit if it is new"
                );
                return Err(RuleError { field: "goal", cause });
            }
            rules.goal = Some(goal);
        }
        if let Some(names) = exclude_events {
            rules.excluding_kinds =
                Some(names.iter().map(|name| kind("exclude_events", name)).collect::<Result<_, _>>()?);
        }
        if max_impressions == Some(0) {
            return Err(RuleError { field: "max_impressions", cause: "it must be at least 1".into() });
        }
        Ok(rules)
    }
}
