//! Every answer against the definition, summed over all permutations.

use proptest::prelude::*;

use super::estimator;
use crate::estimator::triangular::{Options, Triangular};
use crate::estimator::{Estimator, EstimatorError, Levels, ListQuery};
use crate::ranking::{Ordering, Person};
use crate::testing::{assert_close, groups, holds, orderings, permutations, seeded};

const N: u32 = 6;
const TOLERANCE: f64 = 1e-9;

struct World {
    triangular: Triangular,
    options: Options,
    orders: Vec<(Vec<u32>, f64)>,
}

/// The users' rankings, over two more items than the universe if the flag is set, and a kernel on `N` items.
type Plan = (Vec<Vec<Vec<u32>>>, bool, (f64, bool));

fn plans() -> impl Strategy<Value = Plan> {
    let kernels =
        vec![(15.0, false), (15.0, false), (21.5, false), (12.0, true), (7.6, true), (9.5, false), (4.0, false)];
    (proptest::collection::vec(groups(N + 2), 1..6), any::<bool>(), proptest::sample::select(kernels))
}

/// One bit for each pair of items, so that Kendall's tau is the number of bits that differ.
fn pair_bits(order: &[u32]) -> u64 {
    (0..order.len()).flat_map(|j| (0..j).map(move |i| 1 << (order[i] * N + order[j]))).sum()
}

impl World {
    fn new((users, among, (bandwidth, signed)): Plan) -> Self {
        let catalogue = if among { N + 2 } else { N };
        let stored = users.iter().map(|user| Person::from_groups(user).restricted(|item| item < catalogue));
        let options = Options { bandwidth: Some(bandwidth), signed, among: among.then(|| (0..N).rev().collect()) };
        let all = permutations(N);
        let bits: Vec<u64> = all.iter().map(|order| pair_bits(order)).collect();
        let height = |a: u64, b: u64| {
            (1.0 - f64::from((a & !b).count_ones()) / bandwidth).max(if signed { f64::MIN } else { 0.0 })
        };
        let total = bits.iter().map(|&other| height(bits[0], other)).sum::<f64>() * users.len() as f64;
        let mut masses = vec![0.0; all.len()];
        for user in users.iter().map(|user| Ordering::new(user.clone())) {
            let own: Vec<u64> = (0..all.len()).filter(|&at| holds(&user, &all[at])).map(|at| bits[at]).collect();
            for (mass, &order) in masses.iter_mut().zip(&bits) {
                *mass += own.iter().map(|&other| height(order, other)).sum::<f64>() / own.len() as f64 / total;
            }
        }
        Self { triangular: estimator(catalogue, stored), options, orders: all.into_iter().zip(masses).collect() }
    }

    fn mean(&self, orderings: &[Ordering], value: impl Fn(&[u32]) -> f64) -> f64 {
        let admitted = self.orders.iter().filter(|(order, _)| orderings.iter().all(|ordering| holds(ordering, order)));
        admitted.map(|(order, mass)| mass * value(order)).sum()
    }

    fn mass(&self, orderings: &[Ordering]) -> f64 {
        self.mean(orderings, |_| 1.0)
    }

    /// The mass of each place of `item` in a ranking, where the signed kernel's negative ones count for nothing.
    fn places(&self, own: &[Vec<u32>], item: u32) -> Vec<f64> {
        let ranked = own.concat();
        let at =
            |place| self.mean(&[Ordering::new(own.to_vec())], |order| f64::from(above(order, item, &ranked) == place));
        (0..=ranked.len()).map(|place| at(place).max(0.0)).collect()
    }
}

/// How many of `rivals` are above `item`.
fn above(order: &[u32], item: u32, rivals: &[u32]) -> usize {
    order.iter().take_while(|&&other| other != item).filter(|other| rivals.contains(other)).count()
}

#[track_caller]
fn assert_proportional(actual: &[f64], expected: &[f64]) {
    assert_eq!(actual.len(), expected.len());
    let total: f64 = expected.iter().sum();
    actual.iter().zip(expected).for_each(|(&actual, expected)| assert_close(actual, expected / total, TOLERANCE));
}

/// Pairs overlap in many ways without contradiction, and so reach the general posets.
fn pairs() -> impl Strategy<Value = Vec<Ordering>> {
    let pair = (0..N, 1..N).prop_map(|(a, step)| Ordering::chain([a, (a + step) % N]));
    proptest::collection::vec(pair, 1..5)
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn conjunctions_and_conditions(
        plan in plans(),
        asked in prop_oneof![orderings(N, 2), pairs()],
        given in prop_oneof![Just(Vec::new()), orderings(N, 1)],
        own in prop_oneof![Just(Vec::new()), groups(N)],
    ) {
        let world = World::new(plan);
        let view = world.triangular.view(&world.options).unwrap();
        assert_close(view.probability(&Person::default(), &asked, &[]).unwrap().value(), world.mass(&asked), TOLERANCE);

        let answer = view.probability(&Person::from_groups(&own), &asked, &given);
        let conditions = [given, vec![Ordering::new(own)]].concat();
        let condition = world.mass(&conditions);
        if condition.abs() < 1e-13 {
            prop_assert_eq!(answer, Err(EstimatorError::ImpossibleCondition));
        } else {
            assert_close(answer.unwrap().value(), world.mass(&[asked, conditions].concat()) / condition, TOLERANCE);
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn predictions_and_augmentations(plan in plans(), own in groups(N - 1)) {
        let world = World::new(plan);
        let person = Person::from_groups(&own);
        let item = N - 1;
        let view = world.triangular.view(&world.options).unwrap();
        let predicted = view.predict(&person, &[item], &Levels::ranks_of(&person));
        if world.mass(&[Ordering::new(own.clone())]) < 1e-13 {
            prop_assert!(matches!(predicted, Err(EstimatorError::Bandwidth(_))));
            return Ok(());
        }
        let places = world.places(&own, item);
        let ends: Vec<usize> = (0..=own.len()).map(|groups| own[..groups].concat().len()).collect();
        let tied = |level: usize| {
            let mut groups = own.clone();
            groups[level].push(item);
            if world.options.signed {
                places[ends[level]..=ends[level + 1]].iter().sum()
            } else {
                world.mass(&[Ordering::new(groups)])
            }
        };
        assert_proportional(&predicted.unwrap()[0], &(0..own.len()).map(tied).collect::<Vec<_>>());

        let augmented = view.augment(&person, &[item]).unwrap().remove(0);
        let among = ends.windows(2).map(|span| places[span[0] + 1..span[1]].iter().sum());
        let expected: Vec<f64> = ends.iter().map(|&end| places[end]).chain(among).collect();
        assert_proportional(&[augmented.gaps, augmented.among].concat(), &expected);
    }

    #[test]
    fn recommendations(plan in plans(), own in prop_oneof![1 => Just(Vec::new()), 4 => groups(N)]) {
        let world = World::new(plan);
        let ranked = own.concat();
        let condition = [Ordering::new(own.clone())];
        let total = world.mass(&condition);
        prop_assume!(total > 1e-13);
        let view = world.triangular.view(&world.options).unwrap();
        let list = view.recommend(&Person::from_groups(&own), &ListQuery::top(10)).unwrap();
        let unranked: Vec<u32> = (0..N).filter(|item| !ranked.contains(item)).collect();
        prop_assert_eq!(list.len(), unranked.len());
        prop_assert!(list.is_sorted_by(|a, b| a.score >= b.score));
        let (rivals, count) = if own.is_empty() { (&unranked, unranked.len() - 1) } else { (&ranked, ranked.len()) };
        for result in list {
            let pick = world.mean(&condition, |order| f64::from(above(order, result.item, &unranked) == 0));
            let side = |order: &[u32]| count.cmp(&(2 * above(order, result.item, rivals))) as i8;
            let like = world.mean(&condition, |order| f64::from(side(order) + 1) / 2.0);
            assert_close(result.p_pick, (pick / total).clamp(0.0, 1.0), TOLERANCE);
            assert_close(result.p_like.unwrap(), (like / total).clamp(0.0, 1.0), TOLERANCE);
        }
    }
}
