//! Where every reader puts what it finds, within the limits, and what it has to say.

use super::ballots::{self, Ballot};
use super::error::{ErrorKind, quoted};
use super::report::{ScaleSummary, counted};
use super::{ReadError, ReadOptions, Report, Unranked, advice};
use crate::dataset::{Dataset, DatasetBuilder, Item};
use crate::ranking::{Time, check_id};

/// The builder numbers its entries with 32 bits.
const MAX_RATINGS: u64 = u32::MAX as u64;
/// These bound what a few bytes can ask for, through a multiplicity or `--unranked last`.
const MAX_IMPLIED_RATINGS: u64 = 200_000_000;
const MAX_BALLOTS: u64 = 10_000_000;
const BAD_ROWS_SHOWN: usize = 5;

pub struct Collector {
    pub report: Report,
    /// The name of the file being read.
    pub file: String,
    /// How many descriptions of items have been given.
    pub described: usize,
    builder: DatasetBuilder,
    skip_bad_rows: bool,
    unranked: Unranked,
    max_ratings: u64,
    ratings: u64,
    ballots: Vec<Ballot>,
    voters: u64,
    bad_rows_shown: usize,
    /// Why some rating has no time, which matters only if ratings repeat.
    pub unreadable_time: Option<String>,
}

impl Collector {
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            report: Report::default(),
            file: String::new(),
            described: 0,
            builder: DatasetBuilder::default(),
            skip_bad_rows: options.skip_bad_rows,
            unranked: options.unranked,
            max_ratings: options.max_ratings.map_or(MAX_RATINGS, |most| most.min(MAX_RATINGS)),
            ratings: 0,
            ballots: Vec::new(),
            voters: 0,
            bad_rows_shown: 0,
            unreadable_time: None,
        }
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.report.notes.push(note.into());
    }

    pub fn warn(&mut self, warning: impl AsRef<str>) {
        self.report.warnings.push(format!("{}: {}", self.file, warning.as_ref()));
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
    #[inline]
    pub fn user(&mut self, id: &str, scored: bool) -> Result<u32, ReadError> {
        require_id("user", id)?;
        let Some(user) = self.builder.user_of_kind(id, scored) else {
            return Err(ReadError::content(format!(
                "the user {} has both ratings and a ranking; keep one",
                quoted(id)
            )));
        };
        self.require_room(u64::from(user) + 1, self.max_ratings, "users")?;
        Ok(user)
    }

    #[inline]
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

    #[inline]
    pub fn add(&mut self, user: u32, item: u32, value: f64, time: Option<i64>) -> Result<(), ReadError> {
        self.ratings += 1;
        self.require_room(self.ratings, self.max_ratings, "ratings")?;
        match time {
            Some(time) => self.builder.add_timed(user, item, value, Time(time)),
            None => self.builder.add(user, item, value),
        }
        Ok(())
    }

    /// One row of user, item and a value that is higher for a better item.
    #[inline]
    pub fn rate(
        &mut self,
        ids: [&str; 2],
        value: Option<f64>,
        scored: bool,
        time: Option<i64>,
    ) -> Result<(), ReadError> {
        let [user, item] = ids;
        require_id("user", user)?;
        require_id("item", item)?;
        let Some(value) = value else {
            self.report.skipped.missing += 1;
            return Ok(());
        };
        let (user, item) = (self.user(user, scored)?, self.item(item)?);
        self.add(user, item, value, time)
    }

    /// One person's values for distinct items. With no `id` they get one at the end.
    pub fn person(
        &mut self,
        id: Option<&str>,
        values: Vec<(u32, f64)>,
        scored: bool,
        time: Option<i64>,
    ) -> Result<(), ReadError> {
        let Some(id) = id else { return self.ballot(Ballot { values, scored, voters: 1 }) };
        let user = self.user(id, scored)?;
        values.into_iter().try_for_each(|(item, value)| self.add(user, item, value, time))
    }

    /// Refuses a second ranking by one user: unlike ratings, two rankings have no common scale to merge on.
    pub fn require_first_ranking(&self, id: Option<&str>) -> Result<(), ReadError> {
        match id.filter(|id| self.builder.has_user(id)) {
            Some(id) => Err(ReadError::content(format!("the user {} appears again; keep one ranking", quoted(id)))),
            None => Ok(()),
        }
    }

    /// Tie groups of distinct items, best first.
    pub fn ranking(&mut self, id: Option<&str>, groups: &[Vec<String>]) -> Result<(), ReadError> {
        id.map_or(Ok(()), |id| require_id("user", id))?;
        self.require_first_ranking(id)?;
        let mut values = Vec::new();
        for (place, group) in groups.iter().enumerate() {
            for item in group {
                values.push((self.item(item)?, -(place as f64)));
            }
        }
        self.person(id, values, false, None)
    }

    /// Ballots are multiplied out only at the end, so one that asks for too much is refused before it costs memory.
    pub fn ballot(&mut self, ballot: Ballot) -> Result<(), ReadError> {
        self.voters = self.voters.saturating_add(ballot.voters);
        self.require_room(self.voters, MAX_BALLOTS, "users without an id")?;
        self.ratings += ballot.voters * ballot.values.len() as u64;
        self.require_room(self.ratings, MAX_IMPLIED_RATINGS, "ratings")?;
        self.ballots.push(ballot);
        Ok(())
    }

    #[inline]
    fn require_room(&self, count: u64, most: u64, what: &str) -> Result<(), ReadError> {
        let most = most.min(self.max_ratings);
        if count > most { Err(ReadError::too_large(format!("this passes the limit of {most} {what}"))) } else { Ok(()) }
    }

    pub fn item_count(&self) -> usize {
        self.builder.item_count()
    }

    pub fn is_empty(&self) -> bool {
        self.builder.user_count() == 0 && self.voters == 0
    }

    pub fn finish(mut self) -> Result<(Dataset, Report), ReadError> {
        if self.unranked == Unranked::Last {
            self.rank_the_rest_last()?;
        }
        if let Some(first) = ballots::enrol(std::mem::take(&mut self.ballots), &mut self.builder) {
            self.note(format!("{} had no id, and got ids such as {first}", counted(self.voters as usize, "user")));
        }
        let (dataset, repeated) = std::mem::take(&mut self.builder).build();
        if let Some(cause) = self.unreadable_time.take().filter(|_| repeated > 0) {
            self.warn(format!("{cause}; of repeated ratings with no readable time, the last in the file was kept"));
        }
        if repeated > dataset.rating_count() {
            self.warn(
                "most rows repeat a user and an item; if the columns mean something else, say --columns or --format",
            );
        }
        advice::about(&dataset).into_iter().for_each(|warning| self.warn(warning));
        let (mut report, scores) = (self.report, dataset.scale().scores());
        (report.users, report.items, report.ratings) =
            (dataset.user_count(), dataset.item_count(), dataset.rating_count());
        report.skipped.repeated = repeated;
        report.scale = (scores.first().zip(scores.last())).map(|(&lowest, &highest)| ScaleSummary {
            lowest,
            highest,
            levels: scores.len(),
        });
        Ok((dataset, report))
    }

    fn rank_the_rest_last(&mut self) -> Result<(), ReadError> {
        let voters: u64 = self.ballots.iter().filter(|ballot| !ballot.scored).map(|ballot| ballot.voters).sum();
        let (rankers, items) = (voters + self.builder.ranker_count() as u64, self.builder.item_count());
        let most = MAX_IMPLIED_RATINGS.min(MAX_RATINGS - self.ratings);
        self.require_room(rankers.saturating_mul(items as u64), most, "ratings, with --unranked last")?;
        for ballot in self.ballots.iter_mut().filter(|ballot| !ballot.scored) {
            ballot.complete(0..items as u32, f64::MIN);
        }
        self.builder.rank_the_rest_last();
        if rankers > 0 {
            self.note("the items that a ranking leaves out tie for its last place");
        } else if self.ballots.is_empty() {
            self.warn("--unranked last changes rankings only, and these are ratings");
        }
        Ok(())
    }
}

#[inline]
pub fn require_id(what: &str, id: &str) -> Result<(), ReadError> {
    check_id(id).map_err(|cause| ReadError::content(format!("the {what} is not usable: {cause}")))
}
