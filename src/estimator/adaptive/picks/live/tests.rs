use super::*;
use crate::binary::{Decoder, Encoder};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::profile::LatestItem;
use crate::numeric::Random;
use crate::ranking::{EventKinds, Kind, Time};
use crate::testing::assert_close;

const START: f64 = 1.7e9;
const NEVER: Time = Time(i64::MAX);

fn at(seconds: f64) -> Time {
    Time::from_seconds(START + seconds).unwrap()
}

fn event(user: u64, item: u32, seconds: f64) -> LiveEvent {
    LiveEvent { time: at(seconds), user, item, kinds: [Kind::NONE; 2], is_since_fit: true }
}

/// Users come and go, and some events arrive up to a minute late.
fn stream(count: usize) -> Vec<LiveEvent> {
    let mut random = Random::keyed(&[1]);
    let mut next = |step: usize| {
        let user = (step / 5 + random.below(20)) as u64;
        event(user, (step / 100 + random.below(30)) as u32, (step + 60 - random.below(60)) as f64)
    };
    (0..count).map(&mut next).collect()
}

fn layer_of(events: impl IntoIterator<Item = LiveEvent>) -> LiveLayer {
    let mut layer = LiveLayer::default();
    events.into_iter().for_each(|event| layer.add(event));
    layer
}

fn window(layer: &LiveLayer, now: Time) -> Window<'_> {
    Window::new(layer, Audience { counts: &[1; 500], new_indices: NewIndices::none(), min_users: 0 }, now)
}

/// All that a request can read of it, to the last bit.
fn reading(window: &Window) -> String {
    let trends = window.trending();
    let latest = [LatestItem { item: trends[0].item, weight: 1.0, is_in_session: true }];
    let Neighbours { items, by_order, by_context } = Neighbours::new(window, &latest);
    assert!(!items.is_empty());
    let activities: Vec<_> =
        (0..500).map(|item| window.activity(item)).map(|own| (own.counts, own.age, own.idle)).collect();
    let trends: Vec<_> = trends.iter().map(|trend| (trend.item, trend.share)).collect();
    format!("{:?}", (window.clock(), trends, activities, items, by_order, by_context))
}

#[test]
fn it_is_bounded_and_its_three_orders_hold_the_same_events() {
    let layer = layer_of(stream(20_000));
    let capacity = PARAMETERS.live.min_length * 5 / 4;
    assert_eq!(layer.event_count(), capacity);
    assert_eq!(layer.rings.values().map(|ring| ring.len()).sum::<usize>(), capacity);
    assert_eq!(layer.users.values().map(Vec::len).sum::<usize>(), capacity);
    for event in &layer.log {
        assert!(layer.rings[&event.item].iter().any(|own| (own.time, own.user) == (event.time, event.user)));
        assert!(layer.users[&event.user].iter().any(|own| (own.time, own.item) == (event.time, event.item)));
    }
    assert!(layer.rings.values().all(|ring| ring.capacity() <= 4 * ring.len()));
}

#[test]
fn a_deleted_user_leaves_no_trace() {
    let events = stream(10_000);
    let is_gone = |user: u64| user > 1500 && user.is_multiple_of(7);
    let mut layer = layer_of(events.iter().copied());
    let before = reading(&window(&layer, NEVER));
    layer.remove((0..3000).filter(|&user| is_gone(user)), std::iter::empty());
    let never_there = layer_of(events.into_iter().filter(|event| !is_gone(event.user)));
    assert_eq!(reading(&window(&layer, NEVER)), reading(&window(&never_there, NEVER)));
    assert_ne!(reading(&window(&layer, NEVER)), before);
}

#[test]
fn training_reads_what_a_server_would_have_held_at_that_moment() {
    let mut events = stream(8000);
    events.sort_by_key(|event| event.time);
    let whole = LiveLayer::for_replay(events.iter().copied());
    let then = layer_of(events.into_iter().filter(|event| event.time <= at(6000.0)));
    assert_eq!(reading(&window(&whole, at(6000.0))), reading(&window(&then, NEVER)));
}

#[test]
fn a_saved_layer_reads_the_same() {
    let layer = layer_of(stream(8000)).bounded();
    let mut bytes = Vec::new();
    layer.encode(&mut Encoder::new(&mut bytes)).unwrap();
    let loaded = LiveLayer::decode(&mut Decoder::new(&mut &bytes[..])).unwrap();
    assert_eq!(reading(&window(&loaded, NEVER)), reading(&window(&layer, NEVER)));
}

#[test]
fn events_far_ahead_or_behind_change_nothing() {
    let mut layer = layer_of(stream(3000)).bounded();
    let before = reading(&window(&layer, NEVER));
    for item in 20..50 {
        layer.add(event(9001, item, 800_000.0 + f64::from(item)));
        layer.add(event(9002, item, -5e8));
        layer.add(event(9003, item, 1000.0 - START));
    }
    assert_eq!(reading(&window(&layer, NEVER)), before);
}

#[test]
fn the_clock_is_where_several_users_are_and_never_past_now() {
    let layer = layer_of([10.0, 20.0, 30.0, 40.0, 50.0].into_iter().zip(0..).map(|(time, user)| event(user, 0, time)));
    assert_eq!(window(&layer, NEVER).clock(), Some(at(30.0)));
    assert_eq!(window(&layer, at(35.0)).clock(), Some(at(10.0)));
    assert_eq!(window(&layer, at(25.0)).clock(), None);
}

#[test]
fn a_crawler_counts_once_for_an_item_and_for_few_items() {
    let layer = layer_of((0..50_000).map(|step| event(1, step % 400, f64::from(step))));
    assert_eq!(layer.event_count(), PARAMETERS.live.max_daily_events);
    assert!(layer.rings.values().all(|ring| ring.len() == 1));
}

#[test]
fn the_counts_are_close_to_exponential_decays() {
    let layer = layer_of((0..4096).map(|step| event(step.into(), step % 2, f64::from(step))));
    let counts = window(&layer, NEVER).activity(0).counts;
    for (count, span) in counts.into_iter().zip([2048.0f64, 512.0, 128.0, 32.0]) {
        assert_close(f64::from(count) / (0.5 * span * (1.0 - (-4096.0 / span).exp())), 1.0, 0.1);
    }
}

#[test]
fn only_a_refusal_or_an_event_that_undoes_all_takes_a_user_off_an_item() {
    let kinds = EventKinds::default();
    let last_kind = |names: &str| {
        let mut layer = LiveLayer::default();
        for (step, name) in (0..).zip(names.split(' ')) {
            let action = kinds.action(Some(name));
            layer.follow(LiveEvent { kinds: [action.kind; 2], ..event(1, 1, f64::from(step)) }, &action, &kinds);
        }
        layer.log.front().map(|event| event.kinds[1])
    };
    for names in ["purchase refund", "view dislike view", "hide view"] {
        assert_eq!(last_kind(names), None, "{names}");
    }
    for (names, kind) in [
        ("view cart remove_from_cart", "view"),
        ("view purchase remove_from_wishlist", "purchase"),
        ("dislike like", "like"),
        ("hide unhide view", "view"),
    ] {
        assert_eq!(last_kind(names), Some(Kind::of(kind)), "{names}");
    }
}

#[test]
fn a_fit_to_events_from_the_future_still_admits_the_present() {
    let mut layer = layer_of((0..5).map(|user| event(user, 0, 80_000.0))).bounded();
    layer.add(event(9, 1, 0.0));
    assert_eq!(layer.event_count(), 6);
}
