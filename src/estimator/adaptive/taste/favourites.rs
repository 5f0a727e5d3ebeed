//! What the items learn from a stored list of favourites.

use xxhash_rust::xxh3::xxh3_64;

use crate::dataset::Dataset;
use crate::numeric::Random;
use crate::ranking::Person;

/// So many other items are drawn for each favourite, within these bounds.
const NEGATIVES_PER_FAVOURITE: usize = 3;
const MIN_NEGATIVES: usize = 10;
const MAX_NEGATIVES: usize = 60;

/// A user as the fit sees them, with their favourites as one comparison.
///
/// The list does not say what else they know, and by its order alone its lower half would count as disliked. So it is
/// ranked above a sample of the other items, as in learning from implicit feedback. Ratings take the sample's place.
pub fn training_person(data: &Dataset, user: u32, seed: u64) -> Person {
    let person = data.person(user);
    let top = person.top();
    if top.is_empty() {
        return person;
    }
    let wanted = (NEGATIVES_PER_FAVOURITE * top.len()).clamp(MIN_NEGATIVES, MAX_NEGATIVES);
    let mut random = Random::keyed(&[seed, 13, xxh3_64(data.users().id(user).as_bytes())]);
    let drawn = (person.len()..wanted).map(|_| random.below(data.item_count()) as u32);
    let mut negatives: Vec<u32> = drawn.filter(|&item| !person.has_ranked(item)).collect();
    negatives.sort_unstable();
    negatives.dedup();

    let mut trained = person.without_top();
    let mut groups: Vec<Vec<u32>> = top.iter().map(|&item| vec![item]).collect();
    if !negatives.is_empty() {
        groups.push(negatives);
    }
    trained.comparisons.push(groups);
    trained
}
