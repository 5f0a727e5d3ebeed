//! The probability of a partial order under one Plackett-Luce component, in logs.
//!
//! Unrelated parts multiply. In a series, each part has to beat the total weight of all the later ones.

use super::race::{MANY, Race};
use super::walk::Walk;
use crate::numeric::logs::{log_add, log_sum};
use crate::ranking::{Order, OrderError};

/// A walk that costs more than this gives way to quadrature where it can.
const CHEAP_WALK: usize = 200;
/// The most ordered items that can share a tie group with many free ones.
const MOST_LINKED: usize = 8;
/// About how many nodes a quadrature takes.
const NODES: usize = 50;

/// Reads log weights in the order of `Order::items`. Each part comes with its number of items.
pub enum Plan {
    Certain,
    Product(Vec<(usize, Plan)>),
    Series { above: Vec<(usize, Lead)>, last: Box<Plan> },
    Walk(Walk),
}

/// A part that has to beat a rival.
pub enum Lead {
    One,
    Walk(Walk),
    Race,
    /// Free items, and after them a few that have an order of their own.
    RaceWith(Walk),
}

impl Plan {
    pub fn new(order: &Order) -> Result<Self, OrderError> {
        let size = |part: &Order| part.items().len();
        Ok(match order {
            Order::Free(_) => Self::Certain,
            Order::Tangle(_) => Self::Walk(Walk::new(order)?),
            Order::Parallel(parts) => {
                Self::Product(parts.iter().map(|part| Ok((size(part), Self::new(part)?))).collect::<Result<_, _>>()?)
            }
            Order::Series(parts) => match parts.split_last() {
                None => Self::Certain,
                Some((last, above)) => Self::Series {
                    above: above.iter().map(|part| Ok((size(part), Lead::new(part)?))).collect::<Result<_, _>>()?,
                    last: Box::new(Self::new(last)?),
                },
            },
        })
    }

    /// About how many exponentials one component takes, beyond one an item.
    pub fn cost(&self) -> usize {
        match self {
            Self::Certain => 0,
            Self::Walk(walk) => walk.cost(),
            Self::Product(parts) => parts.iter().map(|(_, part)| part.cost()).sum(),
            Self::Series { above, last } => {
                last.cost() + above.iter().map(|(size, lead)| lead.cost(*size)).sum::<usize>()
            }
        }
    }

    pub fn log_probability(&self, mut log_weights: &[f64]) -> f64 {
        match self {
            Self::Certain => 0.0,
            Self::Walk(walk) => walk.log_probability(log_weights, f64::NEG_INFINITY),
            Self::Product(parts) => (parts.iter())
                .map(|(size, part)| part.log_probability(log_weights.split_off(..*size).unwrap_or_default()))
                .sum(),
            Self::Series { above, last } => {
                let (mut higher, lowest) = log_weights.split_at(above.iter().map(|(size, _)| size).sum());
                let (mut total, mut rival) = (last.log_probability(lowest), log_sum(lowest));
                for (size, lead) in above.iter().rev() {
                    let own = higher.split_off(higher.len() - size..).unwrap_or_default();
                    let with_own = log_add(rival, log_sum(own));
                    total += match lead {
                        Lead::One => own[0] - with_own,
                        Lead::Walk(walk) => walk.log_probability(own, rival),
                        Lead::Race => Race::new(own, rival).log_probability(|_| 1.0),
                        Lead::RaceWith(linked) => Race::new(own, rival)
                            .log_probability(linked.in_order_by(&own[size - linked.size()..], rival)),
                    };
                    rival = with_own;
                }
                total
            }
        }
    }
}

impl Lead {
    fn new(part: &Order) -> Result<Self, OrderError> {
        match part {
            Order::Free(items) if items.len() == 1 => Ok(Self::One),
            Order::Free(items) if items.len() > 5 => Ok(Self::Race),
            Order::Parallel(parts) if matches!(parts[0], Order::Free(_)) => {
                let linked = Walk::new(&Order::Parallel(parts[1..].to_vec()))?;
                match Walk::new(part) {
                    Ok(walk) if walk.cost() <= CHEAP_WALK || linked.size() > MOST_LINKED => Ok(Self::Walk(walk)),
                    Err(error) if linked.size() > MOST_LINKED => Err(error),
                    _ => Ok(Self::RaceWith(linked)),
                }
            }
            _ => Walk::new(part).map(Self::Walk),
        }
    }

    fn cost(&self, size: usize) -> usize {
        match self {
            Self::One => 1,
            Self::Walk(walk) => walk.cost(),
            Self::Race => NODES * size.min(MANY),
            Self::RaceWith(linked) => NODES * size.min(MANY) + ((NODES + linked.cost()) << linked.size()),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ranking::Event;
    use crate::testing::{events, holds, permutations, seeded};

    const ITEMS: u32 = 7;

    fn enumerated(events: &[Event], log_weights: &[f64]) -> f64 {
        let chance = |order: &Vec<u32>| {
            let logs: Vec<f64> = order.iter().map(|&item| log_weights[item as usize]).collect();
            (0..logs.len()).map(|at| logs[at] - log_sum(&logs[at..])).sum::<f64>().exp()
        };
        permutations(ITEMS).iter().filter(|order| events.iter().all(|event| holds(event, order))).map(chance).sum()
    }

    fn planned(events: &[Event], log_weights: &[f64]) -> f64 {
        Order::of(events, || (0..ITEMS).collect()).map_or(0.0, |order| {
            let logs: Vec<f64> = order.items().iter().map(|&item| log_weights[item as usize]).collect();
            Plan::new(&order).unwrap().log_probability(&logs).exp()
        })
    }

    proptest! {
        #![proptest_config(seeded(150))]

        #[test]
        fn tied_and_overlapping_events_agree_with_enumeration(
            events in events(ITEMS, 3),
            last in any::<bool>(),
            scale in prop::sample::select(vec![0.0, 1.0, 4.0, 100.0]),
            weights in prop::collection::vec(-2.0..2.0f64, ITEMS as usize),
        ) {
            let weights: Vec<f64> = weights.iter().map(|weight| weight * scale).collect();
            // One short event under `* > z` is the case that needs quadrature and a walk together.
            let lowest = Event { groups: vec![vec![], vec![ITEMS - 1]], rest: Some(0) };
            let events = if last { vec![Event::chain(events[0].named().copied().take(3)), lowest] } else { events };
            let (actual, expected) = (planned(&events, &weights), enumerated(&events, &weights));
            prop_assert!((actual - expected).abs() < 1e-8, "{actual} against {expected}");
        }
    }
}
