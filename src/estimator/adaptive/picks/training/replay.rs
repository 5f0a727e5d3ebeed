//! Training by replay: the log is cut at a moment, and each later case is asked at its own time.

use std::ops::Range;
use std::sync::Arc;

use super::holdout::{Case, Fold, Users};
use crate::estimator::adaptive::picks::live::{LiveEvent, LiveLayer};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::profile::{Session, Step, Timeline};
use crate::estimator::adaptive::picks::tables::Corpus;
use crate::numeric::Random;
use crate::ranking::Time;

/// The times of so many steps are enough to find where the latest begin.
const SAMPLED_TIMES: usize = 1 << 20;

/// The latest events of a log.
pub struct LatestEvents {
    /// Each with its user's index, oldest first.
    events: Vec<(LiveEvent, u32)>,
    /// About how many the whole log has.
    total: usize,
}

/// One user's steps at one time after the cut.
struct Basket {
    timeline: Arc<Timeline>,
    steps: Range<usize>,
    time: Time,
}

impl LatestEvents {
    /// `key` gives a user's `LiveEvent::user`, and `last_times` has the time of each one's last event.
    pub fn new(users: &Users, corpus: &Corpus, last_times: &[Option<Option<Time>>], key: impl Fn(u32) -> u64) -> Self {
        let limit = PARAMETERS.training.max_replayed_events;
        let stride = corpus.times.len() / SAMPLED_TIMES + 1;
        let mut times: Vec<Time> =
            corpus.times.iter().step_by(stride).copied().filter(|time| time.is_on_clock()).collect();
        let total = times.len() * stride;
        if times.is_empty() {
            return Self { events: Vec::new(), total };
        }
        let older = times.len().saturating_sub(limit / stride + 1);
        let start = *times.select_nth_unstable(older).1;
        let mut events = Vec::new();
        let keep_latest = |events: &mut Vec<(LiveEvent, u32)>| {
            events.sort_by_key(|(event, _)| event.time);
            events.drain(..events.len().saturating_sub(limit));
        };
        for (user, last_time) in (0..).zip(last_times) {
            if last_time.is_none() || last_time.flatten().is_some_and(|time| time < start) {
                continue;
            }
            let key = key(user);
            let timeline = (users.timeline)(user);
            let is_interest = timeline.interest();
            for step in timeline.sequence().iter().filter(|step| is_interest(step)) {
                if let Some(time) = step.time.filter(|&time| time >= start) {
                    events.push((
                        LiveEvent { time, user: key, item: step.item, kinds: [step.kind; 2], is_since_fit: false },
                        user,
                    ));
                }
            }
            // Any number of events may share the time of the start.
            if events.len() > 2 * limit {
                keep_latest(&mut events);
            }
        }
        keep_latest(&mut events);
        Self { events, total }
    }

    pub fn layer(&self) -> LiveLayer {
        LiveLayer::for_replay(self.events.iter().map(|entry| entry.0))
    }

    /// The log's latest parts, the earliest first. A short log needs several to give enough cases, and if even those
    /// give too few there are none.
    pub fn folds(&self, users: &Users, seed: u64) -> Vec<Fold> {
        let parameters = &PARAMETERS.training;
        let length = ((parameters.fold_share * self.total as f32) as usize).min(parameters.max_fold_events);
        let mut random = Random::keyed(&[seed, 14]);
        let mut folds: Vec<Fold> = Vec::new();
        let mut end = self.events.len();
        let mut room = parameters.max_cases;
        while folds.len() < parameters.max_folds && 4 * room > parameters.max_cases && (1..end).contains(&length) {
            let cut = self.events[end - length].0.time;
            let first = self.events.partition_point(|entry| entry.0.time < cut);
            // Where very many events share the time of the cut, too little would be left before it.
            if 2 * first < self.events.len() {
                break;
            }
            let fold = self.fold(users, first..end, room, &mut random);
            room = room.saturating_sub(fold.cases.len());
            folds.insert(0, fold);
            end = first;
        }
        let cases: usize = folds.iter().map(|fold| fold.cases.len()).sum();
        let active = distinct_users(&self.events[end..]).len();
        if cases < parameters.min_replay_cases || active < parameters.min_replay_users {
            folds.clear();
        }
        folds
    }

    /// Up to about `max_cases` from some of the events. Its tables see only what came before those.
    fn fold(&self, users: &Users, part: Range<usize>, max_cases: usize, random: &mut Random) -> Fold {
        let parameters = &PARAMETERS.training;
        let events = &self.events[part.clone()];
        let cut = events[0].0.time;
        let last = events[events.len() - 1].0.time;
        let mut kept = vec![u32::MAX; users.count];
        let mut baskets = Vec::new();
        let mut first_baskets = Vec::new();
        for user in distinct_users(&self.events[part.start..]) {
            let timeline = Arc::new((users.timeline)(user));
            let is_later = |step: &Step| step.time.is_some_and(|time| time >= cut);
            let start = timeline.steps.iter().position(is_later).unwrap_or(timeline.steps.len());
            kept[user as usize] = start as u32;
            let mut own = baskets_from(&timeline, start);
            own.retain(|basket| basket.time <= last);
            random.shuffle(&mut own);
            for basket in own.into_iter().take(parameters.max_user_cases) {
                if basket.steps.start > timeline.unordered { baskets.push(basket) } else { first_baskets.push(basket) }
            }
        }
        random.shuffle(&mut baskets);
        random.shuffle(&mut first_baskets);
        baskets.truncate(((1.0 - parameters.anonymous_share) * max_cases as f32) as usize);

        let mut cases = Vec::new();
        let anonymous = (parameters.anonymous_share * baskets.len() as f32) as usize;
        for basket in first_baskets.iter().chain(&baskets).take(anonymous) {
            cases.push(basket.case(0..0, true, basket.steps.start));
        }
        for basket in &baskets {
            cases.push(basket.drawn_case(random));
        }
        // The last event may be a stray, so the span of the cases is measured to one shortly before it.
        let span = events[events.len() - 1 - events.len() / 100].0.time.0 - cut.0;
        for case in &mut cases {
            if random.uniform() < f64::from(parameters.stale_share) {
                let lag = (random.uniform().powi(2) * span as f64) as i64;
                case.now = Time((case.now.0 - lag).max(cut.0 - 1));
            }
        }
        random.shuffle(&mut cases);
        Fold { kept, cases }
    }
}

/// Ascending.
fn distinct_users(events: &[(LiveEvent, u32)]) -> Vec<u32> {
    let mut users: Vec<u32> = events.iter().map(|entry| entry.1).collect();
    users.sort_unstable();
    users.dedup();
    users
}

fn baskets_from(timeline: &Arc<Timeline>, mut start: usize) -> Vec<Basket> {
    let mut baskets = Vec::new();
    for same in timeline.steps[start..].chunk_by(|step, later| !step.precedes(later)) {
        if let Some(time) = same[0].moment() {
            baskets.push(Basket { timeline: Arc::clone(timeline), steps: start..start + same.len(), time });
        }
        start += same.len();
    }
    baskets
}

impl Basket {
    /// Its steps from `first` on are next. The live layer is read up to just before them.
    fn case(&self, past: Range<usize>, is_timed: bool, first: usize) -> Case {
        let mut case = Case::new(Arc::clone(&self.timeline), past, is_timed, first..self.steps.end);
        case.now = Time(self.time.0 - 1);
        case
    }

    /// Most have the whole past with its times. The others are like a request's own history, which has no times and is
    /// a basket or a session under way.
    fn drawn_case(&self, random: &mut Random) -> Case {
        let start = self.steps.start;
        if random.uniform() >= f64::from(PARAMETERS.training.untimed_share) {
            return self.case(0..start, true, start);
        }
        let is_new_user = random.uniform() < 0.5;
        if self.steps.len() > 1 {
            let at = start + 1 + random.below((self.steps.len() - 1).min(PARAMETERS.training.new_user_steps));
            return self.case(if is_new_user { start..at } else { 0..at }, false, at);
        }
        let session = Session::new(&self.timeline.prefix(start), Some(self.time));
        self.case(if is_new_user { start - session.steps..start } else { 0..start }, false, start)
    }
}
