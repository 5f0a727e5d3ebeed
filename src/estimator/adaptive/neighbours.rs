//! Stored users as points whose dot product is their similarity, and the triangular kernel over the nearest.

use half::f16;

use super::exposure::{Exposure, normalise};
use super::taste::TASTES;
use crate::numeric::dense::Table;
use crate::numeric::gather::dot_rows;
use crate::numeric::quantised::Directions;
use crate::numeric::select::{about_largest, descending_key, key_value};
use crate::numeric::small::Vector;

/// The part of the similarity that comes from how people rank items, as against which ones.
const TASTE_SHARE: f32 = 0.1;
/// Keeps the weights positive when everyone near is equally near.
const LEAST_WEIGHT: f32 = 1e-6;

pub struct Neighbours {
    positions: Table<f16>,
    /// The same in one byte an entry, to find the likely nearest.
    directions: Directions,

    space: Space,
}

struct Space {
    axis_weights: Vec<f32>,
    centre: Vector,
}

/// Members from the most similar down.
pub struct Nearest {
    members: Vec<u32>,
    similarities: Vec<f32>,
}

impl Space {
    fn position(&self, projection: &[f32], taste: &Vector) -> Vec<f32> {
        let seen = projection.iter().zip(&self.axis_weights).map(|(x, weight)| x * weight);
        let mut position: Vec<f32> = seen.chain((0..TASTES).map(|at| taste[at] - self.centre[at])).collect();
        let (seen, liked) = position.split_at_mut(self.axis_weights.len());
        normalise(liked, TASTE_SHARE.sqrt());
        normalise(seen, (1.0 - TASTE_SHARE).sqrt());
        position
    }
}

impl Neighbours {
    /// `projections` and `tastes` have a row for each member.
    pub fn new(exposure: &Exposure, projections: &Table, tastes: &[Vector]) -> Self {
        let mean =
            |at: usize| tastes.iter().map(|taste| f64::from(taste[at])).sum::<f64>() / tastes.len().max(1) as f64;
        let axis_weights =
            exposure.main_singular().iter().map(|&s| if s > 0.0 { s.sqrt().recip() } else { 0.0 }).collect();
        let space = Space { axis_weights, centre: Vector::from_fn(|at| mean(at) as f32) };
        let positions = Table::from_rows(tastes.len(), exposure.main_dims + TASTES, |member, row| {
            row.copy_from_slice(&space.position(projections.row(member), &tastes[member]));
        });
        Self { directions: Directions::new(&positions.values, positions.width).0, positions: positions.halved(), space }
    }

    /// Enough members for a kernel whose bandwidth reaches the `count`th.
    pub fn nearest(&self, projection: &[f32], taste: &Vector, count: usize) -> Nearest {
        let position = self.space.position(projection, taste);
        // The margin lets the exact check undo the scan's rounding.
        let likely = about_largest(&self.directions.scan(&position).0, count + count / 16 + 8);
        self.closest_of(&likely, &position, count)
    }

    fn closest_of(&self, members: &[u32], position: &[f32], count: usize) -> Nearest {
        let exact = dot_rows(&self.positions.values, members, position);
        let mut keys: Vec<u64> = members.iter().zip(exact).map(|(&member, s)| descending_key(s, member)).collect();
        keys.sort_unstable();
        keys.truncate(count + 1);
        Nearest {
            members: keys.iter().map(|&key| key as u32).collect(),
            similarities: keys.into_iter().map(key_value).collect(),
        }
    }
}

impl Nearest {
    /// The nearest `count` and their weights, which fall to zero at the next one. They are not normalised.
    pub fn kernel(&self, count: usize) -> (&[u32], Vec<f32>) {
        let inside = count.min(self.members.len());
        // With nobody beyond the bandwidth, the kernel ends where similarity itself does, so that everyone counts.
        let edge = self.similarities.get(inside).copied().unwrap_or(-1.001);
        (&self.members[..inside], self.similarities[..inside].iter().map(|s| s - edge + LEAST_WEIGHT).collect())
    }
}

#[cfg(test)]
mod tests {
    use crate::estimator::adaptive::tests::demo;

    #[test]
    fn the_rounded_scan_finds_the_exact_neighbours() {
        let model = demo();
        let (neighbours, everyone): (_, Vec<u32>) =
            (&model.picker.neighbours, (0..model.picker.members.len() as u32).collect());
        let mut found = 0;
        for member in 0..40 {
            let projection = model.picker.exposure.project(model.data.row(member).items);
            let taste = &model.taste.users[member as usize];
            let exact = neighbours.closest_of(&everyone, &neighbours.space.position(&projection, taste), 99);
            let nearest = neighbours.nearest(&projection, taste, 99);
            found += exact.members.iter().filter(|member| nearest.members.contains(member)).count();
        }
        assert!(found >= 3990, "{found} of 4000");
    }
}
