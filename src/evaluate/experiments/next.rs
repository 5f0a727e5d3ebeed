//! The next item, with a split by time.

use std::cmp::Reverse;
use std::sync::Arc;

use hashbrown::HashMap;
use rayon::prelude::*;

use super::Experiment;
use super::next_basket::{Case, LENGTH, MIN_CASES, has_repeats, note_on_repeats, scores};
use crate::dataset::Dataset;
use crate::estimator::ListQuery;
use crate::evaluate::results::{Figure, Findings};
use crate::evaluate::round::fit_adaptive;
use crate::evaluate::stop::Stop;
use crate::evaluate::study::Study;
use crate::numeric::Random;
use crate::ranking::{EventKinds, Time};

pub const EXPERIMENT: Experiment = Experiment {
    id: "next",
    title: "The next item",
    method: "The latest tenth of all events is hidden, or without times each test user's last one. Each test user \
             gets the ten likeliest items after their past, and NDCG and recall count the items of their next basket.",
    run,
};

const METHODS: [&str; 3] = ["adaptive", "popular", "last item's followers"];

/// The time from which events are hidden, if most of them have one.
fn cut(data: &Dataset) -> Option<Time> {
    let mut times: Vec<Time> =
        (0..data.user_count() as u32).flat_map(|user| data.events(user)).filter_map(|event| event.time).collect();
    let at = times.len() * 9 / 10;
    (2 * times.len() > data.event_count()).then(|| *times.select_nth_unstable(at).1)
}

/// A user's first basket from `cut` on that has a past, or with no cut their last step.
fn case(data: &Dataset, user: u32, cut: Option<Time>, kinds: &EventKinds) -> Option<Case> {
    let history = data.unsettled_history(user, kinds, usize::MAX);
    let actions = &history.actions;
    let starts_basket = |&at: &usize| actions[at].time >= cut && actions[at].time != actions[at - 1].time;
    let mut steps = history.unordered + 1..actions.len();
    let start = if cut.is_some() { steps.find(starts_basket) } else { steps.next_back() }?;
    Case::at(data, user, history, start, kinds)
}

/// What followed each test user's last item in the training data, the commonest first.
fn followers(training: &Dataset, cases: &[Case]) -> HashMap<u32, Vec<u32>> {
    let last_items = cases.iter().filter_map(|case| case.past.history.actions.last());
    let mut counts: HashMap<u32, HashMap<u32, u32>> = last_items.map(|last| (last.item, HashMap::new())).collect();
    for pair in (0..training.user_count() as u32).flat_map(|user| training.event_items(user).windows(2)) {
        counts.get_mut(&pair[0]).into_iter().for_each(|after| *after.entry(pair[1]).or_default() += 1);
    }
    let ranked = |after: HashMap<u32, u32>| {
        let mut items: Vec<u32> = after.keys().copied().collect();
        items.sort_unstable_by_key(|item| (Reverse(after[item]), *item));
        items
    };
    counts.into_iter().map(|(item, after)| (item, ranked(after))).collect()
}

fn run(study: &Study) -> Result<Findings, Stop> {
    let data = &*study.data;
    let settings = study.settings;
    let kinds = EventKinds::default();
    let cut = cut(data);
    let mut users: Vec<u32> = (0..data.user_count() as u32).collect();
    Random::keyed(&[settings.seed, 13]).shuffle(&mut users);
    // Without times, a test user's last step is all that is hidden, so some users must be left whole.
    let max_cases = if cut.is_some() { settings.test_users } else { settings.test_users.min(users.len() / 2) };
    let mut cases: Vec<Case> = users.iter().filter_map(|&user| case(data, user, cut, &kinds)).take(max_cases).collect();
    let repeats = has_repeats(&cases);
    if cases.len() < MIN_CASES || data.item_count() <= LENGTH {
        return Err(Stop::Unsupported(format!(
            "it needs over {LENGTH} items, and {MIN_CASES} users with events in order, such as ratings with times"
        )));
    }
    let kept: HashMap<u32, usize> = cases.iter().map(|case| (case.user, case.past.history.actions.len())).collect();
    users.sort_by_key(|user| !kept.contains_key(user));
    users.truncate(settings.train_users);
    let training = Arc::new(data.subset_of_events(&users, |user, at, event| match cut {
        Some(cut) => event.time.is_none_or(|time| time < cut),
        None => kept.get(&user).is_none_or(|&length| at < length),
    }));
    if let Some(given) = settings.given {
        cases.iter_mut().for_each(|case| case.show_only(given));
    }

    let model = fit_adaptive(&training, settings.seed, study.progress)?;
    let view = model.view(None)?;
    let followers = followers(&training, &cases);
    let mut popular: Vec<u32> = (0..data.item_count() as u32).collect();
    popular.sort_by_key(|&item| Reverse(model.picks().counts()[item as usize]));
    let lists = |case: &Case| {
        let adaptive = case.likeliest(&view, ListQuery { include_ranked: repeats, ..ListQuery::top(LENGTH) })?;
        let after = case.past.history.actions.last().map_or(&[][..], |last| &followers[&last.item]);
        Ok([adaptive, case.filled(&[], &popular, repeats), case.filled(after, &popular, repeats)])
    };
    let lists: Vec<[Vec<u32>; 3]> = cases.par_iter().map(lists).collect::<Result<_, Stop>>()?;
    let figure = Figure {
        id: "next_ten".into(),
        title: "the next basket".into(),
        note: format!(
            "{} training events{}, and {} test users.{}",
            training.event_count(),
            cut.map_or(String::new(), |cut| format!(" before {cut}")),
            cases.len(),
            note_on_repeats(repeats)
        ),
        body: scores(METHODS, &cases, &lists),
    };
    Ok(Findings { figures: vec![figure], skipped: Vec::new() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dataset::generate::Plan;
    use crate::evaluate::results::Body;
    use crate::evaluate::settings::Settings;
    use crate::progress::Silent;

    const PLAN: Plan = Plan { users: 400, items: 120, ratings: 6000, groups: 4, seed: 1 };

    fn findings(data: Dataset) -> Result<Findings, Stop> {
        run(&Study::new(Arc::new(data), &Settings::default(), &Silent))
    }

    #[test]
    fn planted_sequels_put_the_followers_above_popular_and_the_model_level_with_them() {
        let figure = findings(PLAN.timed_dataset().unwrap()).unwrap().figures.remove(0);
        let Body::Scores { series, .. } = figure.body else { panic!("{figure:?}") };
        let [adaptive, popular, followers] = [0, 1, 2].map(|method| series[method].scores[0].value);
        assert!(
            series[0].scores[0].among_best && adaptive.min(followers) > 2.0 * popular && adaptive < 0.8,
            "{series:?}"
        );
    }

    #[test]
    fn ratings_without_times_are_said_to_lack_an_order() {
        assert!(matches!(findings(PLAN.dataset().unwrap()), Err(Stop::Unsupported(why)) if why.contains("in order")));
    }
}
