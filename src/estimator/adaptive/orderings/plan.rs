//! The probability of a partial order under one Plackett-Luce component, in logs.
//!
//! Unrelated parts multiply. In a series, each part has to beat the total weight of all the later ones.

use super::dynamic_programme::DynamicProgramme;
use super::quadrature::{MANY, Quadrature};
use crate::numeric::logs::{log_add, log_sum};
use crate::ranking::{OrderError, PartialOrder};

/// A dynamic programme that costs more than this gives way to quadrature where it can.
const CHEAP_PROGRAMME: usize = 200;
/// The most ordered items that can share a tie group with many free ones.
const MAX_LINKED: usize = 8;
/// About how many nodes a quadrature takes.
const NODES: usize = 50;

/// Reads log weights in the order of `PartialOrder::items`. Each part comes with its number of items.
pub enum Plan {
    Certain,
    Product(Vec<(usize, Plan)>),
    Series { above: Vec<(usize, Lead)>, last: Box<Plan> },
    DynamicProgramme(DynamicProgramme),
}

/// A part that has to beat a rival.
pub enum Lead {
    One,
    DynamicProgramme(DynamicProgramme),
    Quadrature,
    /// Free items, and after them a few that have an order of their own.
    QuadratureWith(DynamicProgramme),
}

impl Plan {
    pub fn new(order: &PartialOrder) -> Result<Self, OrderError> {
        let size = |part: &PartialOrder| part.items().len();
        Ok(match order {
            PartialOrder::Free(_) => Self::Certain,
            PartialOrder::Poset(_) => Self::DynamicProgramme(DynamicProgramme::new(order)?),
            PartialOrder::Parallel(parts) => {
                Self::Product(parts.iter().map(|part| Ok((size(part), Self::new(part)?))).collect::<Result<_, _>>()?)
            }
            PartialOrder::Series(parts) => match parts.split_last() {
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
            Self::DynamicProgramme(programme) => programme.cost(),
            Self::Product(parts) => parts.iter().map(|(_, part)| part.cost()).sum(),
            Self::Series { above, last } => {
                last.cost() + above.iter().map(|(size, lead)| lead.cost(*size)).sum::<usize>()
            }
        }
    }

    pub fn log_probability(&self, mut log_weights: &[f64]) -> f64 {
        match self {
            Self::Certain => 0.0,
            Self::DynamicProgramme(programme) => programme.log_probability(log_weights, f64::NEG_INFINITY),
            Self::Product(parts) => (parts.iter())
                .map(|(size, part)| part.log_probability(log_weights.split_off(..*size).unwrap_or_default()))
                .sum(),
            Self::Series { above, last } => {
                let (mut higher, lowest) = log_weights.split_at(above.iter().map(|(size, _)| size).sum());
                let mut total = last.log_probability(lowest);
                let mut rival = log_sum(lowest);
                for (size, lead) in above.iter().rev() {
                    let own = higher.split_off(higher.len() - size..).unwrap_or_default();
                    let with_own = log_add(rival, log_sum(own));
                    total += match lead {
                        Lead::One => own[0] - with_own,
                        Lead::DynamicProgramme(programme) => programme.log_probability(own, rival),
                        Lead::Quadrature => Quadrature::new(own, rival).log_probability(|_| 1.0),
                        Lead::QuadratureWith(linked) => Quadrature::new(own, rival)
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
    fn new(part: &PartialOrder) -> Result<Self, OrderError> {
        match part {
            PartialOrder::Free(items) if items.len() == 1 => Ok(Self::One),
            PartialOrder::Free(items) if items.len() > 5 => Ok(Self::Quadrature),
            PartialOrder::Parallel(parts) if matches!(parts[0], PartialOrder::Free(_)) => {
                let linked = DynamicProgramme::new(&PartialOrder::Parallel(parts[1..].to_vec()))?;
                match DynamicProgramme::new(part) {
                    Ok(programme) if programme.cost() <= CHEAP_PROGRAMME || linked.size() > MAX_LINKED => {
                        Ok(Self::DynamicProgramme(programme))
                    }
                    Err(error) if linked.size() > MAX_LINKED => Err(error),
                    _ => Ok(Self::QuadratureWith(linked)),
                }
            }
            _ => DynamicProgramme::new(part).map(Self::DynamicProgramme),
        }
    }

    fn cost(&self, size: usize) -> usize {
        match self {
            Self::One => 1,
            Self::DynamicProgramme(programme) => programme.cost(),
            Self::Quadrature => NODES * size.min(MANY),
            Self::QuadratureWith(linked) => NODES * size.min(MANY) + ((NODES + linked.cost()) << linked.size()),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ranking::Ordering;
    use crate::testing::{holds, orderings, permutations, seeded};

    const ITEMS: u32 = 7;

    fn enumerated(orderings: &[Ordering], log_weights: &[f64]) -> f64 {
        let chance = |order: &Vec<u32>| {
            let logs: Vec<f64> = order.iter().map(|&item| log_weights[item as usize]).collect();
            (0..logs.len()).map(|at| logs[at] - log_sum(&logs[at..])).sum::<f64>().exp()
        };
        permutations(ITEMS)
            .iter()
            .filter(|order| orderings.iter().all(|ordering| holds(ordering, order)))
            .map(chance)
            .sum()
    }

    fn planned(orderings: &[Ordering], log_weights: &[f64]) -> f64 {
        PartialOrder::of(orderings, || (0..ITEMS).collect()).map_or(0.0, |order| {
            let logs: Vec<f64> = order.items().iter().map(|&item| log_weights[item as usize]).collect();
            Plan::new(&order).unwrap().log_probability(&logs).exp()
        })
    }

    proptest! {
        #![proptest_config(seeded(150))]

        #[test]
        fn tied_and_overlapping_orderings_agree_with_enumeration(
            orderings in orderings(ITEMS, 3),
            last in any::<bool>(),
            scale in prop::sample::select(vec![0.0, 1.0, 4.0, 100.0]),
            weights in prop::collection::vec(-2.0..2.0f64, ITEMS as usize),
        ) {
            let weights: Vec<f64> = weights.iter().map(|weight| weight * scale).collect();
            // One short ordering under `* > z` is the case that needs quadrature and a dynamic programme together.
            let lowest = Ordering { groups: vec![vec![], vec![ITEMS - 1]], rest: Some(0) };
            let orderings = if last {
                vec![Ordering::chain(orderings[0].named().copied().take(3)), lowest]
            } else {
                orderings
            };
            let actual = planned(&orderings, &weights);
            let expected = enumerated(&orderings, &weights);
            prop_assert!((actual - expected).abs() < 1e-8, "{actual} against {expected}");
        }
    }
}
