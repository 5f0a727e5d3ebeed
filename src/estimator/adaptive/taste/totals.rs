//! What the model keeps of all users for each item, so that it needs only a sample of them afterwards.

use std::cmp::Reverse;
use std::io;

use super::observations::{Observations, Preference};
use crate::binary::{Decoder, Encoder};
use crate::dataset::reset;

pub struct ItemTotals {
    /// How many users have stated any preference.
    pub members: usize,
    /// How many users rated, ranked or compared each item.
    pub users: Vec<u32>,
    /// In how many ratings, rankings and comparisons it was measured against others.
    pub comparisons: Vec<u32>,
    /// Items have the same number here if they have met, perhaps through others. Ratings meet on their scale.
    pub components: Vec<u32>,
}

/// A union-find forest.
struct Forest(Vec<u32>);

impl Forest {
    fn root(&mut self, mut item: u32) -> u32 {
        while self.0[item as usize] != item {
            self.0[item as usize] = self.0[self.0[item as usize] as usize];
            item = self.0[item as usize];
        }
        item
    }

    fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}

impl ItemTotals {
    pub fn of(people: &[Observations], item_count: usize) -> Self {
        let mut users = vec![0; item_count];
        for &item in people.iter().flat_map(|person| person.items.iter()) {
            users[item as usize] += 1;
        }
        let mut comparisons = vec![0; users.len()];
        let mut is_rated = vec![false; users.len()];
        let all = 0..users.len() as u32;
        let mut forest = Forest((0..users.len() as u32).collect());
        for person in people {
            if let Preference::Intervals(bounds) = &person.preference {
                for item in bounds.rated(&person.items) {
                    comparisons[item as usize] += 1;
                    is_rated[item as usize] = true;
                }
            }
            for ranking in person.rankings() {
                for item in ranking.members.iter().map(|&at| person.items[at as usize]) {
                    comparisons[item as usize] += 1;
                    forest.join(person.items[ranking.members[0] as usize], item);
                }
            }
        }
        let rated: Vec<u32> = all.clone().filter(|&item| is_rated[item as usize]).collect();
        rated.windows(2).for_each(|pair| forest.join(pair[0], pair[1]));
        Self { members: people.len(), users, comparisons, components: all.map(|item| forest.root(item)).collect() }
    }

    /// Every item, those with the most evidence first.
    pub fn by_evidence(&self) -> Vec<u32> {
        let mut items: Vec<u32> = (0..self.users.len() as u32).collect();
        items.sort_by_key(|&item| Reverse((self.users[item as usize], self.comparisons[item as usize])));
        items
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        let mut components = self.components.clone();
        for (item, component) in components.iter_mut().enumerate() {
            if is_removed[item] {
                // The item's own index may be the number of the component that it leaves.
                *component = (is_removed.len() + item) as u32;
            }
        }
        Self {
            members: self.members,
            users: reset(&self.users, is_removed, 0),
            comparisons: reset(&self.comparisons, is_removed, 0),
            components,
        }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.value(self.members)?;
        [&self.users, &self.comparisons, &self.components].into_iter().try_for_each(|column| out.array(column))
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self {
            members: source.value()?,
            users: source.array()?,
            comparisons: source.array()?,
            components: source.array()?,
        })
    }
}
