//! The items that go with one item.

use super::model::Adaptive;
use super::picks::StandIns;

/// The known items whose relatives make up a new item's.
const STAND_INS: usize = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Relation {
    /// The same people take them, and feel alike about them.
    #[default]
    Alike,
    Together,
    Next,
}

impl Adaptive {
    /// For a known item that somebody took.
    fn known_relatives(&self, item: u32, relation: Relation) -> Vec<f32> {
        match relation {
            Relation::Together => self.picks.taken_with(item),
            Relation::Next => self.picks.taken_after(item),
            Relation::Alike => {
                let is_ranked = 2 * self.data.item_counts()[item as usize] >= self.picks.counts()[item as usize];
                let orderings = self.orderings.as_ref().filter(|_| is_ranked);
                let mut scores =
                    orderings.map_or_else(|| self.picks.alike(item), |orderings| orderings.taste.similarities(item));
                scores[item as usize] = 1.0;
                scores
            }
        }
    }

    /// Every item's score beside `item`, newcomers included, or NaN where nothing relates the two.
    ///
    /// `None` if the relation is `Next` and the data has no order in time.
    pub fn relatives(&self, item: u32, relation: Relation, newcomers: &StandIns) -> Option<Vec<f32>> {
        if relation == Relation::Next && !self.picks.has_transitions() {
            return None;
        }
        let (counts, fitted) = (self.picks.counts(), self.picks.stand_ins());
        let mix = fitted.mix(item).or(newcomers.mix(item)).map_or(&[][..], |mix| &mix[..]);
        let is_taken = counts.get(item as usize).is_some_and(|&count| count > 0);
        let mut parts = mix[..mix.len().min(STAND_INS)].to_vec();
        // The first few stand for the whole mix, and the item's own data for the rest.
        let [first, whole] = [&parts[..], mix].map(|parts| parts.iter().map(|part| part.1).sum::<f32>());
        parts.iter_mut().for_each(|part| part.1 *= whole / first);
        parts.extend(is_taken.then_some((item, 1.0 - whole)));

        let mut scores = vec![0.0; newcomers.items().last().map_or(counts.len(), |&last| last as usize + 1)];
        for &(known, weight) in &parts {
            scores
                .iter_mut()
                .zip(self.known_relatives(known, relation))
                .for_each(|(sum, score)| *sum += weight * score);
        }
        if relation == Relation::Alike {
            // Reading alike is itself the best evidence for a new item.
            for &(known, weight) in mix {
                let score = &mut scores[known as usize];
                *score += (1.0 - *score) * 0.5 * whole * weight / mix[0].1;
            }
            let known = scores.clone();
            for new in [fitted, newcomers] {
                for (other, mix) in new.items().iter().filter_map(|&other| Some((other, new.mix(other)?))) {
                    let kept = 1.0 - mix.iter().map(|part| part.1).sum::<f32>();
                    let borrowed: f32 = mix.iter().map(|&(lender, weight)| weight * known[lender as usize]).sum();
                    scores[other as usize] = kept * known[other as usize] + borrowed;
                }
            }
        }
        for (other, score) in (0..).zip(&mut scores) {
            let is_placed = || {
                counts.get(other as usize).is_some_and(|&count| count > 0)
                    || fitted.mix(other).or(newcomers.mix(other)).is_some()
            };
            let is_related = if relation == Relation::Alike { is_placed() } else { *score > 0.0 };
            if other == item || parts.is_empty() || !is_related {
                *score = f32::NAN;
            }
        }
        Some(scores)
    }
}
