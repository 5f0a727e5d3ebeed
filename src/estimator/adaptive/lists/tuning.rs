//! Chooses the recipes for `p_pick` on training users who are held out of it.
//!
//! A fifth of each one's items is hidden, and a recipe earns the NDCG of its list against the hidden items that
//! they put in their upper half.

use rayon::prelude::*;

use super::picker::overdue;
use super::recipe::SHORT;
use super::{Companions, Picker, Recipe, Recipes};
use crate::dataset::Dataset;
use crate::estimator::adaptive::AdaptiveSettings;
use crate::estimator::adaptive::belief::{Belief, TASTE_NEIGHBOURS};
use crate::estimator::adaptive::exposure::Exposure;
use crate::estimator::adaptive::incidence::Incidence;
use crate::estimator::adaptive::intervals::OwnScale;
use crate::estimator::adaptive::taste::Taste;
use crate::numeric::Random;
use crate::numeric::select::{descending_key, largest};
use crate::progress::{Cancelled, Progress};
use crate::ranking::Person;

const NEIGHBOURS: [usize; 5] = [40, 80, 200, 700, 2000];
const CORRECTIONS: [f32; 5] = [0.0, 0.5, 1.0, 1.3, 1.7];
const COMPANIONS: [f32; 3] = [0.0, 0.4, 0.8];
const UNTUNED_NEIGHBOURS: usize = 200;
const FOLDS: usize = 5;
/// Folds are added until this many users have been held out, and none holds out much more.
const ENOUGH_USERS: usize = 900;
const FEWEST_USERS: usize = 100;
/// Up to this many ratings, each user is tried on several splits: the choice is noisier, and a trial is cheap.
const SMALL_DATA: usize = 300_000;
const SMALL_DATA_SPLITS: u64 = 3;
/// Deeper than the usual ten, which would make the choice noisier.
const DEPTH: usize = 20;
/// How many items each mix of ingredients chooses its list from.
const SHORTLIST: usize = 100;
/// Neighbours beyond those that taste needs slow every request, so each doubling of them has to gain this much.
const PRICE_OF_DOUBLING: f64 = 0.006;

struct Trial<'a> {
    data: &'a Dataset,
    taste: &'a Taste,
    /// The exposure that the taste model's prior was regressed on.
    exposure: &'a Exposure,
    picker: Picker,
    counts: &'a [usize],
}

pub fn choose_recipes(
    data: &Dataset,
    members: &[u32],
    (exposure, taste): (&Exposure, &Taste),
    settings: &AdaptiveSettings,
    progress: &dyn Progress,
) -> Result<Recipes, Cancelled> {
    let length = |member: usize| data.row(members[member]).items.len();
    let mut eligible: Vec<usize> = (0..members.len()).filter(|&member| length(member) >= SHORT).collect();
    // With a handful of items every list is the whole catalogue, and no recipe differs from another.
    if eligible.len() < FEWEST_USERS || data.item_count() <= DEPTH {
        return Ok(Recipes::untuned(if settings.neighbours == 0 { UNTUNED_NEIGHBOURS } else { settings.neighbours }));
    }
    let counts: Vec<usize> = match settings.neighbours {
        0 => NEIGHBOURS.into_iter().filter(|&count| count <= 200 || 4 * count <= members.len()).collect(),
        fixed => vec![fixed],
    };
    Random::keyed(&[settings.seed, 6]).shuffle(&mut eligible);
    let fold_size = eligible.len().div_ceil(FOLDS).min(ENOUGH_USERS * 10 / 9);
    let mut gains = [(); 2].map(|()| vec![0.0; counts.len() * CORRECTIONS.len() * COMPANIONS.len()]);
    let folds = eligible.chunks(fold_size).take(ENOUGH_USERS.div_ceil(fold_size));
    for held_out in folds {
        let picker = picker_without(data, members, held_out, taste, settings, progress)?;
        let trial = Trial { data, taste, exposure, picker, counts: &counts };
        progress.report("choosing the list recipe", 0, 1)?;
        let splits = if data.rating_count() <= SMALL_DATA { SMALL_DATA_SPLITS } else { 1 };
        let of_member = |&member: &usize| {
            let (trial, user) = (&trial, members[member]);
            (0..splits).map(move |split| trial.gains_of(user, Random::keyed(&[settings.seed, 7, user.into(), split])))
        };
        for own in held_out.par_iter().with_max_len(8).flat_map_iter(of_member).collect::<Vec<_>>() {
            gains
                .iter_mut()
                .zip(own)
                .for_each(|(sums, own)| sums.iter_mut().zip(own).for_each(|(sum, gain)| *sum += gain));
        }
    }
    let mut lengths: Vec<usize> = eligible.iter().map(|&member| length(member) - length(member) / 5).collect();
    let middle = lengths.len() / 2;
    let [short, usual] = gains.map(|gains| best_recipe(&counts, &gains));
    Ok(Recipes { short, usual, usual_length: *lengths.select_nth_unstable(middle).1 })
}

fn mixes(neighbours: usize) -> impl Iterator<Item = Recipe> {
    CORRECTIONS
        .into_iter()
        .flat_map(move |correction| COMPANIONS.map(|companions| Recipe { neighbours, correction, companions }))
}

fn best_recipe(counts: &[usize], gains: &[f64]) -> Recipe {
    let price =
        |recipe: &Recipe| PRICE_OF_DOUBLING * (recipe.neighbours as f64 / TASTE_NEIGHBOURS as f64).log2().max(0.0);
    let recipes = counts.iter().flat_map(|&count| mixes(count));
    let priced = recipes.zip(gains).map(|(recipe, gain)| (recipe, gain * (1.0 - price(&recipe))));
    let plain = (Recipes::untuned(counts[counts.len() / 2]).usual, 0.0);
    priced.fold(plain, |best, next| if next.1 > best.1 { next } else { best }).0
}

fn picker_without(
    data: &Dataset,
    members: &[u32],
    held_out: &[usize],
    taste: &Taste,
    settings: &AdaptiveSettings,
    progress: &dyn Progress,
) -> Result<Picker, Cancelled> {
    let held_out: std::collections::HashSet<usize> = held_out.iter().copied().collect();
    let kept = (0..members.len()).filter(|member| !held_out.contains(member));
    let (users, tastes): (Vec<u32>, Vec<_>) = kept.map(|member| (members[member], taste.users[member])).unzip();
    let incidence = Incidence::new(data, &users);
    let exposure = Exposure::fit(&incidence, settings, progress)?;
    let companions = Companions::fit(&incidence, &exposure, progress)?;
    Ok(Picker::new(data, (users, &tastes), &incidence.item_counts, exposure, companions))
}

impl Trial<'_> {
    /// Every recipe's gain when a few of a user's items are shown, and when all but the hidden ones are.
    fn gains_of(&self, user: u32, mut random: Random) -> [Vec<f64>; 2] {
        let person = self.data.person(user);
        let (scale, mut entries) = (OwnScale::new(&person, self.data.scale()), person.entries().collect::<Vec<_>>());
        random.shuffle(&mut entries);
        let (hidden, shown) = entries.split_at(entries.len() / 5);
        let upper_half = |value| matches!(scale.shares(value), (low, high) if low + high >= 1.0);
        let mut liked: Vec<u32> = hidden.iter().filter(|entry| upper_half(entry.1)).map(|entry| entry.0).collect();
        liked.sort_unstable();
        [SHORT.min(shown.len()), shown.len()].map(|length| {
            if liked.is_empty() {
                Vec::new()
            } else {
                self.gains(&Person::new(shown[..length].to_vec(), person.is_scored()), &liked)
            }
        })
    }

    fn gains(&self, person: &Person, liked: &[u32]) -> Vec<f64> {
        let own = person.items();
        let bounds = OwnScale::new(person, self.data.scale()).bounds(person);
        let placed =
            self.taste.place(own, &bounds, &self.exposure.user_features(&self.exposure.project(own), own.len()));
        let belief = Belief { mean: placed.mean, covariance: placed.covariance };
        let projection = self.picker.exposure.project(own);
        let nearest = self.picker.neighbours.nearest(&projection, &placed.mean, self.counts[self.counts.len() - 1]);
        let discounts: [f64; DEPTH] = std::array::from_fn(|place| (place as f64 + 2.0).log2().recip());
        let ideal: f64 = discounts.iter().take(liked.len()).sum();

        let (mut gains, mut likings) = (Vec::new(), hashbrown::HashMap::new());
        for &neighbours in self.counts {
            let (local, surprise) = self.picker.local(self.data, (own, &placed.scores), &nearest, neighbours);
            let [mut correction, mut companions] = [(); 2].map(|()| vec![0.0; local.len()]);
            self.picker.add_correction(&surprise, 1.0, &mut correction);
            self.picker.add_companions(own, &surprise, 1.0, &mut companions);
            let parts = local.iter().zip(&correction).zip(&companions);
            let mut middling: Vec<f32> = parts.map(|((a, b), c)| a + b + COMPANIONS[1] * c).collect();
            own.iter().for_each(|&item| middling[item as usize] = 0.0);
            let shortlist = largest(&middling, SHORTLIST).into_iter().filter(|&item| middling[item as usize] > 0.0);
            let describe = |item: u32| {
                let liking = *likings.entry(item).or_insert_with(|| belief.forecast(self.taste, item).liking() as f32);
                (item, liking, [&local, &correction, &companions].map(|part| part[item as usize]))
            };
            let shortlist: Vec<_> = shortlist.map(describe).collect();
            let hits: Vec<usize> =
                (0..shortlist.len()).filter(|&at| liked.binary_search(&shortlist[at].0).is_ok()).collect();
            gains.extend(mixes(neighbours).map(|recipe| {
                let key = |&(item, liking, [local, correction, companions]): &(u32, f32, [f32; 3])| {
                    let share = local + recipe.correction * correction + recipe.companions * companions;
                    descending_key(overdue(share, own.len()) * liking, item)
                };
                let keys: Vec<u64> = shortlist.iter().map(key).collect();
                let place = |&hit: &usize| keys.iter().filter(|&&key| key < keys[hit]).count();
                hits.iter().filter_map(|hit| discounts.get(place(hit))).sum::<f64>() / ideal
            }));
        }
        gains
    }
}
