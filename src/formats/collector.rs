//! Where every reader puts what it finds, within the limits, and what it has to say.

use std::collections::BTreeMap;

use super::ballots::{self, Ballot, Kind};
use super::error::{ErrorKind, quoted};
use super::report::counted;
use super::{ReadError, ReadOptions, Report, Unranked, advice};
use crate::dataset::{Dataset, DatasetBuilder, Item, Logged};
use crate::ranking::{Profile, Time, check_id};

/// The builder numbers its entries with 32 bits.
const MAX_RATINGS: u64 = u32::MAX as u64;
/// These bound what a few bytes can ask for, through a multiplicity or `--unranked last`.
const MAX_IMPLIED_RATINGS: u64 = 200_000_000;
const MAX_BALLOTS: u64 = 10_000_000;
const BAD_ROWS_SHOWN: usize = 5;

/// A user's value for an item, which is higher for a better one.
#[derive(Clone, Copy)]
pub struct Answer {
    pub user: u32,
    pub item: u32,
    pub value: f64,
    pub time: Option<Time>,
}

#[derive(Default)]
pub struct Collector {
    pub report: Report,
    /// The name of the file being read.
    pub file: String,
    /// How many descriptions of items have been given.
    pub described: usize,
    /// Only their positions said which column holds the users and which the items.
    pub ids_by_position: bool,
    builder: DatasetBuilder,
    skip_bad_rows: bool,
    unranked: Unranked,
    max_ratings: u64,
    /// Ratings, events and compared items, which share one limit.
    entries: u64,
    /// Each with what decides between repeats at one time.
    deferred: Vec<(Answer, f64)>,
    /// Each user's latest answer to a form.
    rankings: BTreeMap<u32, Vec<(u32, f64)>>,
    ballots: Vec<Ballot>,
    profiles: Vec<Profile>,
    voters: u64,
    bad_rows_shown: usize,
    /// How many ratings lost their time, and why the first did.
    lost_times: Option<(usize, ReadError)>,
}

impl Collector {
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            skip_bad_rows: options.skip_bad_rows,
            unranked: options.unranked,
            max_ratings: options.max_ratings.map_or(MAX_RATINGS, |limit| limit.min(MAX_RATINGS)),
            ..Self::default()
        }
    }

    pub fn note(&mut self, note: impl Into<String>) {
        say_once(&mut self.report.notes, note.into());
    }

    pub fn warn(&mut self, warning: impl AsRef<str>) {
        say_once(&mut self.report.warnings, format!("{}: {}", self.file, warning.as_ref()));
    }

    /// Counts a rating whose time is not sound, and gives what stands in for that.
    #[cold]
    pub fn lose_time(&mut self, cause: ReadError) -> Option<Time> {
        self.lost_times.get_or_insert((0, cause)).0 += 1;
        None
    }

    /// Decides whether the load goes on after a row. A reader checks a whole row before it adds any of it.
    #[inline]
    pub fn settle(&mut self, line: u64, outcome: Result<(), ReadError>) -> Result<(), ReadError> {
        match outcome {
            Ok(()) => Ok(()),
            Err(error) if error.kind != ErrorKind::Content => Err(error.at(line)),
            Err(error) if self.skip_bad_rows => {
                self.count_bad_rows(1, error.at(line));
                Ok(())
            }
            Err(error) => {
                let cause = format!("{} (--skip-bad-rows passes over such rows)", error.cause);
                Err(ReadError { cause, ..error }.at(line))
            }
        }
    }

    pub fn count_bad_rows(&mut self, count: usize, example: ReadError) {
        self.report.skipped.bad_rows += count;
        if self.bad_rows_shown < BAD_ROWS_SHOWN {
            self.bad_rows_shown += 1;
            self.report.warnings.push(format!("skipped {}", example.in_file(&self.file)));
        }
    }

    /// The index of a user, whose rows must be all ratings or all ranks.
    #[inline(always)]
    pub fn user(&mut self, id: &str, scored: bool) -> Result<u32, ReadError> {
        require_id("user", id)?;
        let user = self.builder.user_of_kind(id, scored).ok_or_else(|| has_both_kinds(id))?;
        self.require_room(u64::from(user) + 1, self.max_ratings, "users")?;
        Ok(user)
    }

    /// The index of a user, for their events or comparisons.
    #[inline]
    pub fn any_user(&mut self, id: &str) -> Result<u32, ReadError> {
        require_id("user", id)?;
        let user = self.builder.any_user(id);
        self.require_room(u64::from(user) + 1, self.max_ratings, "users")?;
        Ok(user)
    }

    #[inline(always)]
    pub fn item(&mut self, id: &str) -> Result<u32, ReadError> {
        require_id("item", id)?;
        let item = self.builder.item(id);
        self.require_room(u64::from(item) + 1, self.max_ratings, "items")?;
        Ok(item)
    }

    pub fn describe(&mut self, id: &str, description: Item) -> Result<(), ReadError> {
        self.item(id)?;
        self.builder.describe(id, description);
        self.described += 1;
        Ok(())
    }

    /// As `describe`, for a file that may say outright whether the item is hidden.
    pub fn describe_hidden(&mut self, id: &str, description: Item, hidden: Option<bool>) -> Result<(), ReadError> {
        self.describe(id, Item { hidden: hidden == Some(true), ..description })?;
        if hidden == Some(false) {
            self.builder.unhide(id);
        }
        Ok(())
    }

    /// A rating. With a time it also joins the user's history.
    #[inline]
    pub fn rate(&mut self, answer: Answer) -> Result<(), ReadError> {
        self.count_entries(1, "ratings")?;
        let Answer { user, item, value, time } = answer;
        match time {
            Some(time) => self.builder.add_timed(user, item, value, time),
            None => self.builder.add(user, item, value),
        }
        Ok(())
    }

    /// A rating or a rank whose time only decides between repeats. Of two ranks at one time the better stays.
    pub fn answer(&mut self, answer: Answer, scored: bool) -> Result<(), ReadError> {
        if scored && answer.time.is_none() {
            return self.rate(answer);
        }
        self.count_entries(1, "ratings")?;
        self.deferred.push((answer, if scored { 0.0 } else { answer.value }));
        Ok(())
    }

    /// One person's values for distinct items. With no `id` they get one at the end.
    pub fn person(
        &mut self,
        id: Option<&str>,
        values: Vec<(u32, f64)>,
        scored: bool,
        time: Option<Time>,
    ) -> Result<(), ReadError> {
        let Some(id) = id else { return self.ballot(Ballot { values, kind: Kind::of(scored), voters: 1 }) };
        let user = self.user(id, scored)?;
        values.into_iter().try_for_each(|(item, value)| self.answer(Answer { user, item, value, time }, scored))
    }

    /// Refuses a second ranking by one user: unlike ratings, two rankings have no common scale to merge on.
    pub fn require_first_ranking(&self, id: Option<&str>) -> Result<(), ReadError> {
        match id.filter(|id| self.builder.has_preference(id)) {
            Some(id) => Err(ReadError::content(format!("the user {} appears again; keep one ranking", quoted(id)))),
            None => Ok(()),
        }
    }

    /// A ranking that gives way to a later one by the same user.
    pub fn replace_ranking(&mut self, id: &str, values: Vec<(u32, f64)>) -> Result<(), ReadError> {
        let user = self.user(id, false)?;
        self.count_entries(values.len() as u64, "ratings")?;
        self.report.skipped.repeated += self.rankings.insert(user, values).map_or(0, |earlier| earlier.len());
        Ok(())
    }

    /// Tie groups of distinct items, best first.
    pub fn ranking(&mut self, id: Option<&str>, groups: &[Vec<String>]) -> Result<(), ReadError> {
        id.map_or(Ok(()), |id| require_id("user", id))?;
        self.require_first_ranking(id)?;
        let values = self.values(groups)?;
        self.person(id, values, false, None)
    }

    /// The items of tie groups, each with a value that is higher for an earlier group.
    pub fn values<T: AsRef<str>>(&mut self, groups: &[Vec<T>]) -> Result<Vec<(u32, f64)>, ReadError> {
        groups.iter().flatten().try_for_each(|item| require_id("item", item.as_ref()))?;
        let mut values = Vec::new();
        for (place, group) in groups.iter().enumerate() {
            for item in group {
                values.push((self.item(item.as_ref())?, -(place as f64)));
            }
        }
        Ok(values)
    }

    /// An event that has no time either follows the user's one before it, or is in no order.
    #[inline]
    pub fn event(&mut self, user: u32, event: Logged, is_ordered: bool) -> Result<(), ReadError> {
        self.count_entries(1, "events")?;
        if !is_ordered {
            self.builder.mark_unordered(user);
        }
        self.builder.add_event(user, event);
        Ok(())
    }

    /// Values of two or more distinct items, given `repeats` times. With no `id`, each time is a person.
    pub fn comparison(&mut self, id: Option<&str>, values: Vec<(u32, f64)>, repeats: u64) -> Result<(), ReadError> {
        let Some(id) = id else { return self.ballot(Ballot { values, kind: Kind::Comparison, voters: repeats }) };
        let user = self.any_user(id)?;
        self.count_entries(repeats.saturating_mul(values.len() as u64), "compared items")?;
        self.require_room(self.entries, MAX_IMPLIED_RATINGS, "compared items")?;
        let groups = ballots::tie_groups(values);
        (0..repeats).for_each(|_| self.builder.add_comparison(user, &groups));
        Ok(())
    }

    /// A whole person, whose ids have been checked.
    pub fn profile(&mut self, id: Option<&str>, profile: Profile) -> Result<(), ReadError> {
        self.count_entries(profile.history.len() as u64, "events")?;
        self.count_entries(profile.comparisons.iter().flatten().flatten().count() as u64, "compared items")?;
        self.count_entries(profile.top.len() as u64, "favourites")?;
        if let Some(id) = id {
            self.any_user(id)?;
            self.builder.add_profile(id, &profile);
            return Ok(());
        }
        self.count_entries(profile.preference.as_ref().map_or(0, |own| own.values().len() as u64), "ratings")?;
        self.count_voters(1)?;
        self.profiles.push(profile);
        Ok(())
    }

    /// Ballots are multiplied out only at the end, so one that asks for too much is refused before it costs memory.
    pub fn ballot(&mut self, ballot: Ballot) -> Result<(), ReadError> {
        self.count_voters(ballot.voters)?;
        self.entries += ballot.voters * ballot.values.len() as u64;
        self.require_room(self.entries, MAX_IMPLIED_RATINGS, "ratings")?;
        self.ballots.extend((ballot.voters > 0).then_some(ballot));
        Ok(())
    }

    fn count_voters(&mut self, count: u64) -> Result<(), ReadError> {
        self.voters = self.voters.saturating_add(count);
        self.require_room(self.voters, MAX_BALLOTS, "users without an id")
    }

    /// Counts towards the limit that ratings, events and compared items share.
    #[inline]
    pub fn count_entries(&mut self, count: u64, what: &str) -> Result<(), ReadError> {
        self.entries = self.entries.saturating_add(count);
        self.require_room(self.entries, self.max_ratings, what)
    }

    #[inline]
    pub fn require_room(&self, count: u64, limit: u64, what: &str) -> Result<(), ReadError> {
        let limit = limit.min(self.max_ratings);
        if count > limit { Err(past_limit(limit, what)) } else { Ok(()) }
    }

    pub fn item_count(&self) -> usize {
        self.builder.item_count()
    }

    pub fn is_empty(&self) -> bool {
        self.builder.user_count() == 0 && self.voters == 0
    }

    pub fn finish(mut self) -> Result<(Dataset, Report), ReadError> {
        // Of a repeated pair the builder keeps the last.
        self.deferred.sort_by(|a, b| a.0.time.cmp(&b.0.time).then(a.1.total_cmp(&b.1)));
        for (answer, _) in std::mem::take(&mut self.deferred) {
            self.builder.add(answer.user, answer.item, answer.value);
        }
        for (user, values) in std::mem::take(&mut self.rankings) {
            values.into_iter().for_each(|(item, value)| self.builder.add(user, item, value));
        }
        let first_profile = ballots::enrol_profiles(std::mem::take(&mut self.profiles), &mut self.builder);
        if self.unranked == Unranked::Last {
            self.rank_the_rest_last()?;
        }
        if let Some(first) = ballots::enrol(std::mem::take(&mut self.ballots), &mut self.builder).or(first_profile) {
            self.note(format!("{} had no id, and got ids such as {first}", counted(self.voters as usize, "user")));
        }
        let (dataset, repeated) = std::mem::take(&mut self.builder).build();
        if let Some((count, cause)) = self.lost_times.take() {
            let cause = cause.in_file(&self.file);
            let rows = counted(count, "row");
            self.report.warnings.push(format!("{cause}; {rows} had such a time, and counted as having none"));
        }
        advice::about(&dataset, repeated, self.ids_by_position).into_iter().for_each(|warning| self.warn(warning));
        self.report.skipped.repeated += repeated;
        self.report.count(&dataset);
        Ok((dataset, self.report))
    }

    fn rank_the_rest_last(&mut self) -> Result<(), ReadError> {
        let is_ranking = |ballot: &Ballot| ballot.kind == Kind::Ranking;
        let voters: u64 = self.ballots.iter().filter(|ballot| is_ranking(ballot)).map(|ballot| ballot.voters).sum();
        let rankers = voters + self.builder.ranker_count() as u64;
        let items = self.builder.item_count();
        let limit = MAX_IMPLIED_RATINGS.min(MAX_RATINGS - self.entries);
        self.require_room(rankers.saturating_mul(items as u64), limit, "ratings, with --unranked last")?;
        for ballot in self.ballots.iter_mut().filter(|ballot| is_ranking(ballot)) {
            ballot.complete(0..items as u32, f64::MIN);
        }
        self.builder.rank_the_rest_last();
        if rankers > 0 {
            self.note("the items that a ranking leaves out tie for its last place");
        } else if self.ballots.iter().all(|ballot| ballot.kind == Kind::Comparison) {
            self.warn("--unranked last changes rankings only, and there are none");
        }
        Ok(())
    }
}

/// JSON may start a new table many times over.
fn say_once(messages: &mut Vec<String>, message: String) {
    const MAX_MESSAGES: usize = 100;
    if messages.len() < MAX_MESSAGES && !messages.contains(&message) {
        messages.push(message);
    }
}

#[inline]
pub fn require_id(what: &str, id: &str) -> Result<(), ReadError> {
    check_id(id).map_err(|cause| unusable(what, &cause))
}

// These are out of line so that the checks on every row stay small enough to inline.
#[cold]
fn unusable(what: &str, cause: &dyn std::fmt::Display) -> ReadError {
    ReadError::content(format!("the {what} is not usable: {cause}"))
}

#[cold]
fn past_limit(limit: u64, what: &str) -> ReadError {
    ReadError::too_large(format!("this passes the limit of {limit} {what}"))
}

#[cold]
fn has_both_kinds(user: &str) -> ReadError {
    ReadError::content(format!("the user {} has both ratings and a ranking; keep one", quoted(user)))
}
