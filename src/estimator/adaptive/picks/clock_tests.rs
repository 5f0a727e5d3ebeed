//! `p_pick` on invented logs with a clock.

use std::sync::{Arc, LazyLock};

use super::pipeline::ClockUse;
use crate::dataset::{DatasetBuilder, Logged};
use crate::estimator::adaptive::{Adaptive, AdaptiveSettings, LiveEvent, NewIndices};
use crate::estimator::{Estimator, ListOrder, ListQuery, Reason, Recommendation};
use crate::numeric::Random;
use crate::progress::Silent;
use crate::ranking::{Action, History, Kind, Person, Time};
use crate::testing::assert_close;

const START: f64 = 1.6e9;
const DAY: f64 = 86_400.0;

/// An item and its time in seconds from `START`.
type Click = (u32, f64);

fn at(seconds: f64) -> Option<Time> {
    Time::from_seconds(START + seconds)
}

fn fit(items: u32, users: impl Iterator<Item = Vec<Click>>) -> Adaptive {
    let mut builder = DatasetBuilder::default();
    for item in 0..items {
        builder.item(&format!("{item:05}"));
    }
    for (user, clicks) in users.enumerate() {
        let user = builder.any_user(&user.to_string());
        for (item, seconds) in clicks {
            builder.add_event(user, Logged { time: at(seconds), ..Logged::of(item) });
        }
    }
    Adaptive::fit(Arc::new(builder.build().0), &AdaptiveSettings::default(), &Silent).unwrap()
}

fn after(clicks: &[Click]) -> Person {
    let mut person = Person::default();
    let action = |&(item, seconds): &Click| Action { time: at(seconds), ..Action::of(item) };
    person.history = History::new(clicks.iter().map(action).collect(), false);
    person
}

fn list(model: &Adaptive, person: &Person, query: ListQuery) -> Vec<Recommendation> {
    model.view(None).unwrap().recommend(person, &query).unwrap()
}

/// Six departments of eight items. Each user takes four of one department, in the course of 60 days.
fn shopper(user: u32) -> Vec<Click> {
    let items = Random::keyed(&[user.into()]).sample(8, 4).into_iter().zip(0..);
    items.map(|(item, step)| (user % 6 * 8 + item, f64::from(user) * DAY / 5.0 + 600.0 * f64::from(step))).collect()
}

#[test]
fn a_bestseller_that_has_gone_quiet_does_not_lead() {
    let long_ago = (0..100).map(|user| vec![(48, f64::from(user) * 600.0 - 400.0 * DAY)]);
    let stray = vec![(48, 59.0 * DAY)];
    let model = fit(49, (0..300).map(shopper).chain(long_ago).chain([stray]));
    let last = list(&model, &Person::default(), ListQuery::top(49)).pop().unwrap();
    assert_eq!((last.item, last.reason), (48, Some(Reason::Other)));
}

#[test]
fn a_bestseller_of_the_logs_first_half_still_leads() {
    let earlier = (0..200).map(|user| vec![(48, f64::from(user) * DAY / 7.0)]);
    let model = fit(49, (0..300).map(shopper).chain(earlier));
    assert_eq!(list(&model, &Person::default(), ListQuery::top(1))[0].item, 48);
}

#[test]
fn one_visitor_makes_no_trend() {
    let visitor = (0..8).map(|step| (48 * (step % 2), 60.0 * DAY + f64::from(step))).collect();
    let model = fit(49, (0..300).map(shopper).chain([visitor]));
    let junk = &list(&model, &Person::default(), ListQuery { candidates: Some(&[48]), ..ListQuery::top(1) })[0];
    assert_eq!(junk.reason, Some(Reason::Other));
}

#[test]
fn step_numbers_are_no_clock() {
    let numbered =
        |user| shopper(user).into_iter().zip(0..).map(|(click, step)| (click.0, f64::from(step) - START)).collect();
    let model = fit(48, (0..300).map(numbered));
    assert_eq!((model.picks().learned.clock_use, model.picks().live().event_count()), (ClockUse::None, 0));
    assert!(model.picks().learned.ordered.is_some());
}

#[test]
fn a_minute_and_a_week_between_two_clicks_differ() {
    // Within the session people go on to the item's accessory, and a week later to its refill.
    let end = 4000.0 * 600.0;
    let visitor = |user: u32| {
        let time = f64::from(user) * 600.0;
        let item = user / 2 % 10;
        let next = if user.is_multiple_of(2) { (10 + item, time + 60.0) } else { (20 + item, time + 7.0 * DAY) };
        [(item, time), next].into_iter().filter(|click| click.1 < end).collect()
    };
    let model = fit(30, (0..4000).map(visitor));
    for (pause, expected) in [(60.0, 13), (7.0 * DAY, 23), (3000.0 * DAY, 23)] {
        let first = &list(&model, &after(&[(3, end)]), ListQuery { time: at(end + pause), ..ListQuery::top(1) })[0];
        assert!(first.item == expected && first.p_pick > 0.7, "{pause}: {first:?}");
    }
}

const READERS: u32 = 14_000;
const READERS_PER_STORY: u32 = 25;
const STORIES: u32 = READERS / READERS_PER_STORY + 12;

/// A reader comes every 20 seconds. Of the dozen current stories, they read the four of one topic.
fn reader(user: u32) -> Vec<Click> {
    let oldest = user / READERS_PER_STORY;
    let mut stories: Vec<u32> = (oldest..oldest + 12).filter(|story| story % 3 == user % 3).collect();
    Random::keyed(&[user.into()]).shuffle(&mut stories);
    stories.into_iter().zip(0..).map(|(story, step)| (story, f64::from(20 * user + 4 * step))).take(3).collect()
}

/// It has also followed 500 more readers, whose stories are all newer than its fit.
static NEWS: LazyLock<Adaptive> = LazyLock::new(|| {
    let model = fit(STORIES, (0..READERS).map(reader));
    for user in READERS..READERS + 500 {
        for (item, seconds) in reader(user) {
            let event = LiveEvent {
                time: at(seconds).unwrap(),
                user: user.into(),
                item,
                kinds: [Kind::NONE; 2],
                is_since_fit: true,
            };
            model.picks().live_mut().add(event);
        }
    }
    model
});

fn news(person: &Person, query: ListQuery) -> Vec<Recommendation> {
    let new_indices = NewIndices::new(0, &(0..20).map(|position| (position, None)).collect::<Vec<_>>());
    NEWS.view(None).unwrap().with_live_items(&new_indices, 0).recommend(person, &query).unwrap()
}

#[test]
fn replay_learns_to_follow_stories_that_are_newer_than_the_model() {
    assert_eq!(NEWS.picks().learned.clock_use, ClockUse::Rings);
    let story = STORIES + 12;
    let person = after(&[(story, f64::from(20 * (READERS + 500)))]);
    let all = news(&person, ListQuery::top(9999));
    assert_close(all.iter().map(|entry| entry.p_pick).sum(), 1.0, 1e-3);
    for entry in &all[..3] {
        assert!(entry.item >= STORIES + 7 && entry.item % 3 == story % 3 && entry.item != story, "{:?}", &all[..5]);
    }
    assert!(all[..3].iter().map(|entry| entry.p_pick).sum::<f64>() > 0.6, "{:?}", &all[..5]);
    assert_eq!(news(&person, ListQuery::top(5)), all[..5]);
}

#[test]
fn what_is_popular_is_everybodys_list_without_the_persons_own() {
    let items = |list: Vec<Recommendation>| list.iter().map(|entry| entry.item).collect::<Vec<_>>();
    let everybody = items(news(&Person::default(), ListQuery::top(12)));
    assert!(everybody[..8].iter().all(|&story| story >= STORIES + 6), "{everybody:?}");
    let popular =
        items(news(&after(&[(everybody[0], 0.0)]), ListQuery { order: ListOrder::Popular, ..ListQuery::top(8) }));
    assert!(popular.iter().all(|story| everybody[1..].contains(story)), "{popular:?} {everybody:?}");
}
