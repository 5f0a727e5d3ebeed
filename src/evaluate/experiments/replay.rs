//! The log as production sees it: a model fitted before one moment, and each later case asked at its own time.

use std::sync::Arc;

use rayon::prelude::*;

use super::Experiment;
use super::next_basket::{Case, LENGTH, MIN_CASES, has_repeats, note_on_repeats, scores};
use crate::dataset::Dataset;
use crate::estimator::ListQuery;
use crate::evaluate::baselines::Sessions;
use crate::evaluate::results::{Figure, Findings};
use crate::evaluate::round::fit_adaptive;
use crate::evaluate::stop::Stop;
use crate::evaluate::study::Study;
use crate::numeric::Random;
use crate::ranking::{EventKinds, Time};

pub const EXPERIMENT: Experiment = Experiment {
    id: "replay",
    title: "Replay",
    method: "The latest twentieth of all events is hidden. Each test user is asked for at the time of one of their \
             hidden baskets, given all that they did before it. NDCG and recall count those of its items that the \
             training data has.",
    run,
};

const METHODS: [&str; 3] = ["adaptive", "popular lately", "session kNN"];

/// The time from which events are hidden, if most of them are on a clock.
fn cut(data: &Dataset) -> Option<Time> {
    let times = (0..data.user_count() as u32).flat_map(|user| data.events(user)).filter_map(|event| event.time);
    let mut times: Vec<Time> = times.filter(|time| time.is_on_clock()).collect();
    let at = times.len() * 19 / 20;
    (2 * times.len() > data.event_count()).then(|| *times.select_nth_unstable(at).1)
}

/// One of the user's baskets from `cut` on that have a past, drawn evenly, and its time.
fn case(data: &Dataset, user: u32, cut: Time, kinds: &EventKinds, random: &mut Random) -> Option<(Case, Time)> {
    let history = data.unsettled_history(user, kinds, usize::MAX);
    let time = |at: usize| history.actions[at].time;
    let starts: Vec<usize> =
        (1..history.actions.len()).filter(|&at| time(at) >= Some(cut) && time(at) != time(at - 1)).collect();
    if starts.is_empty() {
        return None;
    }
    let start = starts[random.below(starts.len())];
    let time = time(start)?;
    Some((Case::at(data, user, history, start, kinds)?, time))
}

fn unsupported() -> Stop {
    Stop::Unsupported(format!(
        "it needs over {LENGTH} items, events with times on a clock, and {MIN_CASES} users who go on after the cut"
    ))
}

fn run(study: &Study) -> Result<Findings, Stop> {
    let data = &*study.data;
    let settings = study.settings;
    let kinds = EventKinds::default();
    let cut = cut(data).ok_or_else(unsupported)?;
    let mut random = Random::keyed(&[settings.seed, 17]);
    let mut users: Vec<u32> = (0..data.user_count() as u32).collect();
    random.shuffle(&mut users);
    let trained = &users[..users.len().min(settings.train_users)];
    let training = Arc::new(data.subset_of_events(trained, |_, _, event| event.time < Some(cut)));
    let sessions = Sessions::new(&training, &kinds);

    let known_case = |&user: &u32| {
        let (mut case, time) = case(data, user, cut, &kinds, &mut random)?;
        case.next.retain(|&item| sessions.has(item));
        (!case.next.is_empty()).then_some((case, time))
    };
    let (mut cases, times): (Vec<Case>, Vec<Time>) =
        users.iter().filter_map(known_case).take(settings.test_users).unzip();
    if cases.len() < MIN_CASES || data.item_count() <= LENGTH {
        return Err(unsupported());
    }
    let repeats = has_repeats(&cases);
    if let Some(given) = settings.given {
        cases.iter_mut().for_each(|case| case.show_only(given));
    }

    let model = fit_adaptive(&training, settings.seed, study.progress)?;
    let view = model.view(None)?;
    let popular = sessions.popular_lately();
    let lists = |(case, &time): (&Case, &Time)| {
        let query = ListQuery { include_ranked: repeats, time: Some(time), ..ListQuery::top(LENGTH) };
        let neighbours = sessions.nearest_items(&case.past.history.actions);
        let [lately, nearest] = [&[][..], &neighbours].map(|first| case.filled(first, &popular, repeats));
        Ok([case.likeliest(&view, query)?, lately, nearest])
    };
    let lists: Vec<[Vec<u32>; 3]> = cases.par_iter().zip(&times).map(lists).collect::<Result<_, Stop>>()?;
    let note = format!(
        "{} training events before {cut}, and {} test users.{}",
        training.event_count(),
        cases.len(),
        note_on_repeats(repeats)
    );
    let body = scores(METHODS, &cases, &lists);
    let figure = Figure { id: "replay_ten".into(), title: "a later basket, at its own time".into(), note, body };
    Ok(Findings { figures: vec![figure], skipped: Vec::new() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dataset::{DatasetBuilder, Logged};
    use crate::evaluate::results::Body;
    use crate::evaluate::settings::Settings;
    use crate::progress::Silent;

    /// Each reader takes three articles in a row. The last 200 read 20 of them, and the 600 before read 10 others.
    fn news(start: u32) -> Dataset {
        let mut builder = DatasetBuilder::default();
        for reader in 0..800 {
            let user = builder.any_user(&reader.to_string());
            for step in 0..3 {
                let article = if reader < 600 { (reader + step) % 10 } else { 10 + (reader + step) % 20 };
                let item = builder.item(&article.to_string());
                let time = Time::from_seconds(f64::from(start + 3600 * reader + 60 * step));
                builder.add_event(user, Logged { time, ..Logged::of(item) });
            }
        }
        builder.build().0
    }

    fn findings(data: Dataset) -> Result<Findings, Stop> {
        run(&Study::new(Arc::new(data), &Settings::default(), &Silent))
    }

    #[test]
    fn the_baselines_follow_the_clock_and_the_session() {
        let figure = findings(news(1_700_000_000)).unwrap().figures.remove(0);
        let Body::Scores { series, .. } = figure.body else { panic!("{figure:?}") };
        let [adaptive, lately, neighbours] = [0, 1, 2].map(|method| series[method].scores[0].value);
        // The ten articles with the most readers of all time would score 0.
        assert!(lately > 0.1 && lately < 0.5 && neighbours > 0.7 && adaptive > 0.7, "{series:?}");
    }

    #[test]
    fn step_numbers_are_said_to_be_no_clock() {
        assert!(matches!(findings(news(0)), Err(Stop::Unsupported(why)) if why.contains("on a clock")));
    }
}
