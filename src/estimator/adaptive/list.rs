//! What to show next: the items in order of `p_pick` times what their `p_like` is worth.
//!
//! Showing someone an item that they will probably dislike has a cost, as in the paper's asymmetric loss. Without it,
//! the sequel of a film that they disliked would lead their list, since it is still their likeliest pick.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::model::Adaptive;
use super::picks::{Distribution, Occasion, Outlook, StandIns};
use super::taste::Forecaster;
use crate::estimator::{ListOrder, ListQuery, Reason, Recommendation};
use crate::ranking::Person;

/// Below an even chance of liking it, an item's worth falls steeply, to nothing at this one. A cost that is taken off
/// every item's `p_like` would also reorder the good ones, and measures worse.
const WORTHLESS: f64 = 0.4;
/// Items that are not worth their cost stay on the list, in the order of `p_pick × p_like` times this.
const FLOOR: f64 = 0.01;
/// From this multiple of everybody's odds of liking it, an item suits a person's own taste.
const TASTE_LIFT: f64 = 1.5;
const CAUSES: usize = 3;
/// How many items ahead to ask for a forecast's tables.
const AHEAD: usize = 2;

fn worth(p_like: f64) -> f64 {
    p_like.min(0.5 * (p_like - WORTHLESS) / (0.5 - WORTHLESS)).max(FLOOR * p_like)
}

/// The best items so far.
struct Leaders<'a> {
    query: &'a ListQuery<'a>,
    forecaster: Option<&'a Forecaster<'a>>,
    /// The score, the item, `p_pick` and `p_like`, the worst on top. Floats from 0 up order as their bits do.
    heap: BinaryHeap<(Reverse<u64>, u32, u32, Option<u64>)>,
}

impl Leaders<'_> {
    fn score(&self, p_pick: f32, p_like: Option<f64>) -> f64 {
        match (self.query.order, p_like) {
            (_, None) => p_pick.into(),
            (ListOrder::Next, Some(p_like)) => f64::from(p_pick) * worth(p_like),
            (ListOrder::Preference, Some(p_like)) => p_like,
        }
    }

    /// No item with a lower score can join.
    fn bar(&self) -> f64 {
        self.heap.peek().filter(|_| self.heap.len() == self.query.count).map_or(0.0, |worst| f64::from_bits(worst.0.0))
    }

    /// No item with a lower `p_pick` can join.
    fn least_pick(&self) -> f32 {
        match self.query.order {
            ListOrder::Preference if self.forecaster.is_some() => 0.0,
            _ => (self.bar() / self.score(1.0, self.forecaster.map(|_| 1.0))) as f32 * (1.0 - 1e-6),
        }
    }

    fn offer(&mut self, item: u32, p_pick: f32) {
        let bar = self.bar();
        let can_join = |most: Option<f64>| self.score(p_pick, most) >= bar && (self.query.allowed)(item);
        let p_like = match self.forecaster {
            // With no bar yet, a filter may save the forecast.
            Some(forecaster) if bar > 0.0 => forecaster.liking_if(item, |most| can_join(Some(most))).map(Some),
            forecaster => can_join(None).then(|| forecaster.map(|forecaster| forecaster.liking(item))),
        };
        let Some(p_like) = p_like else { return };
        self.heap.push((
            Reverse(self.score(p_pick, p_like).to_bits()),
            item,
            p_pick.to_bits(),
            p_like.map(f64::to_bits),
        ));
        if self.heap.len() > self.query.count {
            self.heap.pop();
        }
    }

    /// Offers the likeliest first, so that most items never need their forecast.
    fn offer_all(&mut self, chances: &Distribution) {
        let mut head: Vec<u64> =
            chances.head.iter().map(|&(item, chance)| u64::from(chance.to_bits()) << 32 | u64::from(item)).collect();
        head.sort_unstable();
        head.reverse();
        for (at, &key) in head.iter().enumerate() {
            if let (Some(forecaster), Some(&coming)) = (self.forecaster, head.get(at + AHEAD)) {
                forecaster.prefetch(coming as u32);
            }
            let chance = f32::from_bits((key >> 32) as u32);
            if chance < self.least_pick() {
                break;
            }
            self.offer(key as u32, chance);
        }
        chances.visit_tail(self.least_pick(), |item, chance| {
            self.offer(item, chance);
            self.least_pick()
        });
    }
}

impl Adaptive {
    fn forecaster<'a>(&'a self, person: &'a Person, newcomers: &'a StandIns) -> Option<Forecaster<'a>> {
        self.orderings.as_ref().map(|orderings| orderings.forecaster(person, [self.picks.stand_ins(), newcomers]))
    }

    pub(super) fn list(&self, person: &Person, query: &ListQuery, newcomers: &StandIns) -> Vec<Recommendation> {
        if query.count == 0 {
            return Vec::new();
        }
        let outlook = self.picks.outlook(person, self.scale(), Occasion { repeats: query.include_ranked, newcomers });
        let (chances, forecaster) = (&outlook.chances, self.forecaster(person, newcomers));
        let mut leaders = Leaders { query, forecaster: forecaster.as_ref(), heap: BinaryHeap::new() };
        match query.candidates {
            Some(items) => items
                .iter()
                .filter(|&&item| !chances.is_barred(item))
                .for_each(|&item| leaders.offer(item, chances.of(item))),
            None => leaders.offer_all(chances),
        }
        let recommendation = |(score, item, p_pick, p_like): (Reverse<u64>, u32, u32, Option<u64>)| Recommendation {
            item,
            score: f64::from_bits(score.0),
            p_pick: f32::from_bits(p_pick).into(),
            p_like: p_like.map(f64::from_bits),
            reason: Some(
                own_reason(person, &outlook, item).unwrap_or_else(|| self.picks.reason(&outlook, item, newcomers)),
            ),
            because: Vec::new(),
        };
        let mut list: Vec<Recommendation> = leaders.heap.into_sorted_vec().into_iter().map(recommendation).collect();
        if let (ListOrder::Preference, Some(forecaster)) = (query.order, &forecaster) {
            self.explain_by_taste(&mut list, &outlook, forecaster, newcomers, query.explain);
        } else if query.explain {
            let items: Vec<u32> = list.iter().map(|entry| entry.item).collect();
            list.iter_mut()
                .zip(self.picks.causes(&outlook, &items, newcomers))
                .for_each(|(entry, causes)| entry.because = causes);
        }
        list
    }

    /// A list by `p_like` alone owes nothing to what is popular or comes next.
    fn explain_by_taste(
        &self,
        list: &mut [Recommendation],
        outlook: &Outlook,
        forecaster: &Forecaster,
        newcomers: &StandIns,
        with_causes: bool,
    ) {
        let nobody = Person::default();
        let Some(everybody) = self.forecaster(&nobody, newcomers) else { return };
        let odds = |p_like: f64| p_like / (1.0 - p_like).max(1e-9);
        for entry in list.iter_mut().filter(|entry| !outlook.has(entry.item) && entry.reason != Some(Reason::New)) {
            let (own, usual) = (entry.p_like.unwrap_or(0.0), everybody.liking(entry.item));
            entry.reason = Some(match own > 0.5 {
                true if odds(own) >= TASTE_LIFT * odds(usual) => Reason::TheirTaste,
                true if usual > 0.5 => Reason::WellLiked,
                _ => Reason::Other,
            });
            if with_causes && entry.reason == Some(Reason::TheirTaste) {
                let mut parts = forecaster.influences(entry.item);
                parts.retain(|part| part.1 > 0.0);
                let total: f64 = parts.iter().map(|part| part.1).sum();
                parts.retain(|part| outlook.is_welcome(part.0));
                parts.sort_by(|a, b| b.1.total_cmp(&a.1));
                entry.because = parts.into_iter().take(CAUSES).map(|(item, part)| (item, part / total)).collect();
            }
        }
    }
}

/// `None` unless the item is one of the person's own.
fn own_reason(person: &Person, outlook: &Outlook, item: u32) -> Option<Reason> {
    outlook.has(item).then(|| {
        let mut events =
            person.history.actions.iter().filter(|action| action.item == item && action.weight > 0.0).peekable();
        match person.value_of(item) {
            Some(_) => Reason::RatedBefore,
            None if events.peek().is_none() => Reason::RatedBefore,
            None if events.any(|action| action.is_purchase) => Reason::BoughtBefore,
            None => Reason::SeenBefore,
        }
    })
}
