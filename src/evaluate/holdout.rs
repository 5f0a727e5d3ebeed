//! Test users whom no model trains on, each with some items shown and some hidden.

use super::settings::Settings;
use super::stop::Stop;
use crate::dataset::Dataset;
use crate::estimator::{DeclaredScale, Estimator, EstimatorError, Levels, SharedScale};
use crate::numeric::Random;
use crate::ranking::Person;
use crate::ranking::kendall::standings;

/// One user in this many is held out, and one item in this many of theirs is hidden.
pub const HELD_OUT: usize = 5;
pub const MIN_USERS: usize = 25;
const MIN_ITEMS: usize = 3;
const MAX_HIDDEN: usize = 200;
/// A rating is liked from this quantile of all ratings up.
const LIKED_FROM: f64 = 0.6;

/// What is predicted of a hidden item. Its possible outcomes are its *classes*.
pub enum Target {
    /// The level of its score, from the lowest.
    Score { levels: Levels, liked_from: f64 },
    /// How many of the shown tie groups are above it.
    Rank,
}

pub struct Case {
    pub shown: Person,
    pub hidden: Vec<u32>,
    /// The class of each hidden item.
    pub truths: Vec<usize>,
    /// Of the hidden items.
    pub liked: Vec<u32>,
}

pub struct Holdout {
    pub target: Target,
    /// In random order, so that any beginning is a sample.
    pub training: Vec<u32>,
    pub cases: Vec<Case>,
}

/// Each item of a person with its standing, from -1 to 1.
pub fn standings_of(person: &Person) -> Vec<(u32, f64)> {
    let groups = person.groups();
    let sizes: Vec<f64> = groups.iter().map(|group| group.len() as f64).collect();
    groups.iter().zip(standings(&sizes)).flat_map(|(group, s)| group.iter().map(move |&item| (item, s))).collect()
}

impl Holdout {
    pub fn new(data: &Dataset, settings: &Settings) -> Result<Self, Stop> {
        let mut users: Vec<u32> =
            (0..data.user_count() as u32).filter(|&user| !data.row(user).items.is_empty()).collect();
        let scored = 2 * users.iter().filter(|&&user| data.row(user).scored).count() > users.len();
        let can_be_tested = |user: u32| data.row(user).items.len() >= MIN_ITEMS && (data.row(user).scored || !scored);
        let testable = users.iter().filter(|&&user| can_be_tested(user)).count();
        if testable < MIN_USERS {
            return Err(Stop::Unsupported(format!(
                "holding users out takes {MIN_USERS} who ranked {MIN_ITEMS} or more items, \
                 and the data has {testable}"
            )));
        }
        Random::keyed(&[settings.seed]).shuffle(&mut users);
        let test_size = (testable / HELD_OUT).min(settings.test_users);
        let tested: Vec<u32> = users.extract_if(.., |user| can_be_tested(*user)).take(test_size).collect();
        // Shuffle again: users who qualify for the test were removed from the front, which biases it.
        Random::keyed(&[settings.seed, 1]).shuffle(&mut users);
        users.truncate(settings.train_users);

        let target = match data.scale().quantile(LIKED_FROM) {
            Some(liked_from) if scored => Target::Score {
                levels: Levels::scores_of(&SharedScale::of(data, &DeclaredScale::Any).scale),
                liked_from,
            },
            _ => Target::Rank,
        };
        Ok(Self { cases: target.cases(data, &tested, settings), target, training: users })
    }
}

impl Target {
    /// For those of `users` who have enough to hide.
    pub fn cases(&self, data: &Dataset, users: &[u32], settings: &Settings) -> Vec<Case> {
        let case = |&user: &u32| {
            let person = data.person(user);
            let scored = matches!(self, Self::Score { .. });
            if person.len() < MIN_ITEMS || (scored && !person.is_scored()) {
                return None;
            }
            let mut entries: Vec<(u32, f64)> = person.entries().collect();
            Random::keyed(&[settings.seed, 2, user.into()]).shuffle(&mut entries);
            let mut shown = entries.split_off((entries.len() / HELD_OUT).clamp(1, MAX_HIDDEN));
            shown.truncate(settings.given.unwrap_or(usize::MAX));
            let shown = Person::new(shown, scored);
            let groups = shown.distinct_values();
            let truth = |&(_, value): &(u32, f64)| match self {
                Self::Score { levels, .. } => levels.position_of(value),
                Self::Rank => groups.len() - groups.partition_point(|&group| group <= value),
            };
            let hidden: Vec<u32> = entries.iter().map(|entry| entry.0).collect();
            let liked = self.liked(&person).into_iter().filter(|item| hidden.contains(item)).collect();
            // A ranking's values count its groups, so gaps in them would give the hidden items away.
            let shown = if scored { shown } else { Person::from_groups(&shown.groups()) };
            Some(Case { truths: entries.iter().map(truth).collect(), shown, hidden, liked })
        };
        users.iter().filter_map(case).collect()
    }

    /// The items with a high score or, in a ranking, those of its upper half.
    pub fn liked(&self, person: &Person) -> Vec<u32> {
        match self {
            Self::Score { liked_from, .. } if person.is_scored() => {
                person.entries().filter(|entry| entry.1 >= *liked_from).map(|entry| entry.0).collect()
            }
            _ => standings_of(person).into_iter().filter(|entry| entry.1 >= 0.0).map(|entry| entry.0).collect(),
        }
    }

    /// The classes of a case, as levels that a loss can be measured on.
    pub fn classes(&self, case: &Case) -> Levels {
        match self {
            Self::Score { levels, .. } => levels.clone(),
            Self::Rank => {
                let ranks = (0..=case.shown.distinct_values().len() as u32).map(|rank| (rank, f64::from(rank)));
                Levels::ranks_of(&Person::new(ranks.collect(), false))
            }
        }
    }

    /// An estimator's distribution over the classes of each hidden item.
    pub fn forecast(&self, estimator: &impl Estimator, case: &Case) -> Result<Vec<Vec<f64>>, EstimatorError> {
        match self {
            Self::Score { levels, .. } => estimator.predict(&case.shown, &case.hidden, levels),
            Self::Rank => {
                let mut places = estimator.augment(&case.shown, &case.hidden)?;
                for place in &mut places {
                    place.gaps.iter_mut().zip(&place.among).for_each(|(gap, among)| *gap += among);
                }
                Ok(places.into_iter().map(|place| place.gaps).collect())
            }
        }
    }
}
