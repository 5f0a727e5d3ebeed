//! The items that go with one item.

use super::model::Adaptive;
use super::picks::{ColdItems, ColdStart, PARAMETERS, PairCounts, Pairing};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Relation {
    /// They have the same users, who feel alike about them.
    #[default]
    Alike,
    Together,
    Next,
}

impl Adaptive {
    /// For a known item that has users.
    fn known_relatives(&self, item: u32, relation: Relation) -> Vec<f32> {
        match relation {
            Relation::Together => self.picks.related().scores(item, Pairing::Together),
            Relation::Next => self.picks.related().scores(item, Pairing::Next),
            Relation::Alike => {
                let is_ranked = 2 * self.data.item_counts()[item as usize] >= self.picks.counts()[item as usize];
                let mut scores = match &self.orderings {
                    Some(orderings) if is_ranked => orderings.taste.similarities(item),
                    _ => self.picks.alike(item),
                };
                scores[item as usize] = 1.0;
                scores
            }
        }
    }

    /// `None` for `Alike`, and unless `other` is in the item's own row.
    pub fn pair_counts(&self, item: u32, other: u32, relation: Relation) -> Option<PairCounts> {
        match relation {
            Relation::Alike => None,
            Relation::Together => self.picks.related().counts(item, other, Pairing::Together),
            Relation::Next => self.picks.related().counts(item, other, Pairing::Next),
        }
    }

    /// Every item's score beside `item`, new items included, or NaN where nothing relates the two.
    ///
    /// `None` if the relation is `Next` and the data has no time order.
    pub fn relatives(&self, item: u32, relation: Relation, new_items: &ColdItems) -> Option<Vec<f32>> {
        if relation == Relation::Next && !self.picks.has_transitions() {
            return None;
        }
        let counts = self.picks.counts();
        let has_users = |item: u32| counts.get(item as usize).is_some_and(|&count| count > 0);
        let cold_start = self.picks.cold_start(new_items);

        // The first few content neighbours stand for them all, and the item's own data for the rest.
        let neighbours = cold_start.neighbours(item);
        let mut parts = neighbours[..neighbours.len().min(PARAMETERS.cold_start.seed_neighbours)].to_vec();
        let scale = total_weight(neighbours) / total_weight(&parts);
        parts.iter_mut().for_each(|part| part.1 *= scale);
        if has_users(item) {
            parts.push((item, 1.0 - total_weight(neighbours)));
        }

        let mut scores = vec![0.0; new_items.items().last().map_or(counts.len(), |&last| last as usize + 1)];
        for &(known, weight) in &parts {
            for (sum, score) in scores.iter_mut().zip(self.known_relatives(known, relation)) {
                *sum += weight * score;
            }
        }
        if relation == Relation::Alike {
            add_text_similarity(&mut scores, neighbours, cold_start);
        }
        for (other, score) in (0..).zip(&mut scores) {
            let is_related =
                if relation == Relation::Alike { has_users(other) || cold_start.has(other) } else { *score > 0.0 };
            if other == item || parts.is_empty() || !is_related {
                *score = f32::NAN;
            }
        }
        Some(scores)
    }
}

fn total_weight(neighbours: &[(u32, f32)]) -> f32 {
    neighbours.iter().map(|neighbour| neighbour.1).sum()
}

/// Raises the scores of the item's own content `neighbours`, and gives every cold item those of its neighbours.
/// Reading alike is itself the best evidence for a new item.
fn add_text_similarity(scores: &mut [f32], neighbours: &[(u32, f32)], cold_start: ColdStart) {
    let whole = total_weight(neighbours);
    for &(known, weight) in neighbours {
        let score = &mut scores[known as usize];
        *score += (1.0 - *score) * 0.5 * whole * weight / neighbours[0].1;
    }
    let before = scores.to_vec();
    for (cold, neighbours) in cold_start.iter() {
        let of_neighbours: f32 = neighbours.iter().map(|&(known, weight)| weight * before[known as usize]).sum();
        scores[cold as usize] = (1.0 - total_weight(neighbours)) * before[cold as usize] + of_neighbours;
    }
}
