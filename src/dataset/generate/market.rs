//! Who picks what, and how many stars they give it.

use std::io;

use super::clock;
use super::plan::Plan;
use crate::numeric::Random;

const TRAITS: usize = 3;
/// The shares of picks from a user's own group and from their second favourite. The rest come from any group.
const OWN_SHARE: f64 = 0.5;
const SECOND_SHARE: f64 = 0.15;
/// What those two groups add to a hidden score.
const OWN_BONUS: f64 = 1.1;
const SECOND_BONUS: f64 = 0.4;
/// The hidden scores at which a second, third, fourth and fifth star are earned.
const STAR_CUTS: [f64; 4] = [-1.0, -0.25, 0.65, 1.6];

/// With times, the chance that an item is followed by the next one of its group: its sequel.
const SEQUEL_SHARE: f64 = 0.35;

/// One user's interaction with one item.
pub struct Pick {
    pub item: u32,
    pub stars: u8,
    /// In Unix seconds.
    pub time: Option<u64>,
}

enum Stream {
    Item,
    Activity,
    User,
}

struct Product {
    /// The chance of being picked from its group.
    share: f64,
    quality: f64,
    traits: [f64; TRAITS],
}

struct Shopper {
    group: usize,
    second_group: usize,
    generosity: f64,
    taste: [f64; TRAITS],
    random: Random,
}

pub struct Market<'a> {
    plan: &'a Plan,
    timed: bool,
    products: Vec<Product>,
    /// For each group, the running sum of its items' shares.
    shelves: Vec<Vec<f64>>,
}

fn stream(plan: &Plan, stream: Stream, position: usize) -> Random {
    Random::keyed(&[plan.seed, stream as u64, position as u64])
}

impl<'a> Market<'a> {
    pub fn new(plan: &'a Plan, timed: bool) -> Self {
        let mut shelves = vec![Vec::new(); plan.group_count()];
        // Large catalogues have longer tails.
        let spread = 0.5 + 0.13 * libm::log(plan.items as f64);
        let product = |item| {
            let mut random = stream(plan, Stream::Item, item);
            let fame = random.normal();
            let share: f64 = libm::exp(spread * fame);
            let shelf: &mut Vec<f64> = &mut shelves[plan.group_at(item)];
            shelf.push(shelf.last().unwrap_or(&0.0) + share);
            let quality = 0.12 * (fame - spread) + 0.4 * random.normal();
            Product { share, quality, traits: std::array::from_fn(|_| 0.55 * random.normal()) }
        };
        let mut products: Vec<Product> = (0..plan.items).map(product).collect();
        for (group, shelf) in shelves.iter_mut().enumerate() {
            let total = shelf[shelf.len() - 1];
            shelf.iter_mut().for_each(|sum| *sum /= total);
            products.iter_mut().skip(group).step_by(plan.group_count()).for_each(|product| product.share /= total);
        }
        Self { plan, timed, products, shelves }
    }

    /// Calls `visit` with each user's position and their picks, by time or else by ascending item.
    pub fn visit_users(&self, mut visit: impl FnMut(usize, &[Pick]) -> io::Result<()>) -> io::Result<()> {
        let mut taken = vec![false; self.plan.items];
        let mut picks = Vec::new();
        let mut ratings = Vec::new();
        let mut given = 0;
        let mut introduced = 0;
        for (user, count) in activity(self.plan).into_iter().enumerate() {
            // Each item is handed to one user, so that even the far tail appears in the file.
            given += u128::from(count);
            let due = (given * self.plan.items as u128 / u128::from(self.plan.ratings)) as u32;
            picks.clear();
            picks.extend((std::mem::replace(&mut introduced, due)..due).take(count as usize));

            let mut shopper = self.shopper(user);
            self.pick(&mut shopper, count as usize, &mut picks, &mut taken);
            ratings.clear();
            let mut times =
                if self.timed { clock::times(picks.len(), &mut shopper.random) } else { Vec::new() }.into_iter();
            let pick = |&item: &u32| Pick { item, stars: self.stars(&mut shopper, item as usize), time: times.next() };
            ratings.extend(picks.iter().map(pick));
            visit(user, &ratings)?;
        }
        Ok(())
    }

    fn shopper(&self, user: usize) -> Shopper {
        let mut random = stream(self.plan, Stream::User, user);
        Shopper {
            group: self.plan.group_at(user),
            second_group: random.below(self.shelves.len()),
            generosity: 0.35 * random.normal(),
            taste: std::array::from_fn(|_| 0.55 * random.normal()),
            random,
        }
    }

    /// Fills `picks` up to `count` without replacement. `taken` is all false before and after.
    fn pick(&self, shopper: &mut Shopper, count: usize, picks: &mut Vec<u32>, taken: &mut [bool]) {
        picks.iter().for_each(|&item| taken[item as usize] = true);
        // Drawing again after a repeat is quick until the popular items run out.
        for _ in 0..self.plan.items {
            if picks.len() == count {
                break;
            }
            let sequel =
                picks.last().map(|&last| last as usize + self.shelves.len()).filter(|&next| next < taken.len());
            let item = match sequel {
                Some(next) if self.timed && shopper.random.uniform() < SEQUEL_SHARE => next,
                _ => self.draw(shopper),
            };
            if !std::mem::replace(&mut taken[item], true) {
                picks.push(item as u32);
            }
        }
        if picks.len() < count {
            picks.extend(self.race(shopper, count - picks.len(), taken));
        }
        picks.iter().for_each(|&item| taken[item as usize] = false);
        if !self.timed {
            picks.sort_unstable();
        }
    }

    fn draw(&self, shopper: &mut Shopper) -> usize {
        let group = match shopper.random.uniform() {
            mood if mood < OWN_SHARE => shopper.group,
            mood if mood < OWN_SHARE + SECOND_SHARE => shopper.second_group,
            _ => shopper.random.below(self.shelves.len()),
        };
        let point = shopper.random.uniform();
        self.shelves[group].partition_point(|&sum| sum < point) * self.shelves.len() + group
    }

    /// The first `count` free items to arrive when each waits an exponential time: the law of `draw`, in one pass.
    fn race(&self, shopper: &mut Shopper, count: usize, taken: &[bool]) -> impl Iterator<Item = u32> {
        let anywhere = (1.0 - OWN_SHARE - SECOND_SHARE) / self.shelves.len() as f64;
        let arrival = |item: usize| {
            let interest = anywhere + shopper.affinity(self.plan.group_at(item), OWN_SHARE, SECOND_SHARE);
            (-libm::log(shopper.random.uniform()) / (interest * self.products[item].share), item as u32)
        };
        let mut arrivals: Vec<(f64, u32)> = (0..taken.len()).filter(|&item| !taken[item]).map(arrival).collect();
        arrivals.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0));
        arrivals.into_iter().take(count).map(|(_, item)| item)
    }

    fn stars(&self, shopper: &mut Shopper, item: usize) -> u8 {
        let product = &self.products[item];
        let fit: f64 = shopper.taste.iter().zip(product.traits).map(|(taste, has)| taste * has).sum();
        let noise = shopper.random.uniform() - shopper.random.uniform();
        let bonus = shopper.affinity(self.plan.group_at(item), OWN_BONUS, SECOND_BONUS);
        let score = shopper.generosity + product.quality + bonus + fit + noise;
        1 + STAR_CUTS.iter().filter(|&&cut| score > cut).count() as u8
    }
}

impl Shopper {
    fn affinity(&self, group: usize, own: f64, second: f64) -> f64 {
        f64::from(group == self.group) * own + f64::from(group == self.second_group) * second
    }
}

/// How many items each user rates: log-normal, from 1 to all of them, with exactly the planned sum.
fn activity(plan: &Plan) -> Vec<u32> {
    let appetite = |user| libm::exp(0.9 * stream(plan, Stream::Activity, user).normal());
    let appetites: Vec<f64> = (0..plan.users).map(appetite).collect();
    let counts_at = |scale: f64| appetites.iter().map(move |each| ((each * scale) as u32).clamp(1, plan.items as u32));
    let (mut low, mut high) = (0.0, plan.items as f64 * 1e4);
    for _ in 0..64 {
        let middle = (low + high) / 2.0;
        *(if counts_at(middle).map(u64::from).sum::<u64>() <= plan.ratings { &mut low } else { &mut high }) = middle;
    }
    let mut counts: Vec<u32> = counts_at(low).collect();
    let mut owed = plan.ratings - counts.iter().copied().map(u64::from).sum::<u64>();
    for count in &mut counts {
        let extra = owed.min(plan.items as u64 - u64::from(*count));
        *count += extra as u32;
        owed -= extra;
    }
    counts
}
