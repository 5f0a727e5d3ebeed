//! Short rankings and comparisons, broken into games between two items.

use hashbrown::HashMap;

use super::observations::{Observations, Preference};
use super::thurstone::Ranking;
use crate::numeric::Random;

/// In a ranking of more than twice this many items, each meets only this many others on either side.
const OPPONENTS: usize = 2;

pub struct Game {
    pub member: u32,
    /// A position in `Games::pairs`.
    pub pair: u32,
    /// How much of it the pair's first item won.
    pub share: f32,
    pub weight: f32,
    /// In how many other comparisons the same person has each of the two, on average.
    pub repeats: f32,
}

#[derive(Default)]
pub struct Games {
    /// Member after member.
    pub games: Vec<Game>,
    pub pairs: Vec<[u32; 2]>,
    /// For each item, its ratings and its places in long rankings, which are not broken up.
    pub ratings: Vec<u32>,
    positions: HashMap<[u32; 2], u32>,
}

/// One person, with the number of comparisons that each of their items is in.
struct Player<'a> {
    member: u32,
    items: &'a [u32],
    counts: Vec<u32>,
}

impl Games {
    pub fn of(people: &[Observations], item_count: usize) -> Self {
        let mut games = Self { ratings: vec![0; item_count], ..Self::default() };
        for (member, person) in (0..).zip(people) {
            if let Preference::Intervals(bounds) = &person.preference {
                bounds.rated(&person.items).for_each(|item| games.ratings[item as usize] += 1);
            }
            if person.rankings().next().is_some() {
                let mut player = Player { member, items: &person.items, counts: vec![0; person.items.len()] };
                person.rankings().flat_map(|own| &own.members).for_each(|&at| player.counts[at as usize] += 1);
                person.rankings().for_each(|ranking| games.add(&player, ranking));
            }
        }
        games
    }

    /// The k(k − 1)/2 pairs of a ranking are not independent. At 3/(k + 1) each, they hold as much as it does.
    fn add(&mut self, player: &Player, ranking: &Ranking) {
        if !ranking.is_short() {
            return ranking.members.iter().for_each(|&at| self.ratings[player.items[at as usize] as usize] += 1);
        }
        let places =
            ranking.groups().enumerate().flat_map(|(place, group)| group.map(move |at| (ranking.members[at], place)));
        let mut placed: Vec<(u32, usize)> = places.collect();
        let size = ranking.members.len();
        let mut weight = 3.0 / (size + 1) as f32;
        let mut opponents: Vec<[usize; 2]> = Vec::new();
        if size > 2 * OPPONENTS + 1 {
            // The choice of pairs must not depend on their order, or it would bias the games.
            Random::keyed(&[player.member.into(), self.games.len() as u64]).shuffle(&mut placed);
            opponents.extend((0..size).flat_map(|a| (1..=OPPONENTS).map(move |step| [a, (a + step) % size])));
            weight *= (size - 1) as f32 / (2 * OPPONENTS) as f32;
        } else {
            opponents.extend((0..size).flat_map(|a| (a + 1..size).map(move |b| [a, b])));
        }
        for [a, b] in opponents.into_iter().map(|pair| pair.map(|at| placed[at])) {
            let first = a.min(b);
            let second = a.max(b);
            let share = match first.1.cmp(&second.1) {
                std::cmp::Ordering::Less => 1.0,
                std::cmp::Ordering::Greater => 0.0,
                std::cmp::Ordering::Equal if size == 2 => 0.5,
                std::cmp::Ordering::Equal => continue,
            };
            let ends = [first.0, second.0].map(|at| at as usize);
            let pair = *self.positions.entry(ends.map(|at| player.items[at])).or_insert_with_key(|&items| {
                self.pairs.push(items);
                self.pairs.len() as u32 - 1
            });
            let repeats = (player.counts[ends[0]] + player.counts[ends[1]] - 2) as f32 / 2.0;
            self.games.push(Game { member: player.member, pair, share, weight, repeats });
        }
    }
}
