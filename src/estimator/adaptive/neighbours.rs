//! Stored users as points whose dot product is their similarity, and the triangular kernel over the nearest.

use half::f16;

use super::exposure::{Exposure, normalise};
use super::taste::TASTES;
use crate::numeric::dense::Table;
use crate::numeric::fetch;
use crate::numeric::gather::{add_rows, dot_rows};
use crate::numeric::select::{about_largest, descending_key, key_value};
use crate::numeric::sketch::Sketch;
use crate::numeric::small::Vector;

/// The part of the similarity that comes from how people rank items, as against which ones.
const TASTE_SHARE: f32 = 0.1;
/// Keeps the weights positive when everyone near is equally near.
const LEAST_WEIGHT: f32 = 1e-6;

pub struct Neighbours {
    /// The main axes, the tastes, and then any finer axes, which have no part in the similarity.
    positions: Table<f16>,
    /// For each member, the factor that `position` took out of their projection.
    lengths: Vec<f32>,
    /// The same in four bits an entry, to find the likely nearest.
    sketch: Sketch,

    space: Space,
}

struct Space {
    axis_weights: Vec<f32>,
    main_dims: usize,
    centre: Vector,
}

/// Members from the most similar down.
pub struct Nearest {
    members: Vec<u32>,
    similarities: Vec<f32>,
}

impl Space {
    /// A row of `positions`, and the factor that it takes out of the projection.
    fn position(&self, projection: &[f32], taste: &Vector) -> (Vec<f32>, f32) {
        let mut position = Vec::with_capacity(projection.len() + TASTES);
        position.extend(projection.iter().zip(&self.axis_weights).map(|(x, weight)| x * weight));
        let length = normalise(&mut position[..self.main_dims], (1.0 - TASTE_SHARE).sqrt());
        position[self.main_dims..].iter_mut().for_each(|x| *x /= length);
        let mut liked = taste.plus(-1.0, &self.centre);
        normalise(&mut liked[..TASTES], TASTE_SHARE.sqrt());
        position.splice(self.main_dims..self.main_dims, liked[..TASTES].iter().copied());
        (position, length)
    }

    fn width(&self) -> usize {
        self.main_dims + TASTES
    }
}

impl Neighbours {
    /// `projections` and `tastes` have a row for each member.
    pub fn new(exposure: &Exposure, projections: &Table, tastes: &[Vector]) -> Self {
        let mean =
            |at: usize| tastes.iter().map(|taste| f64::from(taste[at])).sum::<f64>() / tastes.len().max(1) as f64;
        let axis_weights = exposure.singular.iter().map(|&s| if s > 0.0 { s.sqrt().recip() } else { 0.0 }).collect();
        let space =
            Space { axis_weights, main_dims: exposure.main_dims, centre: Vector::from_fn(|at| mean(at) as f32) };
        let mut positions = Table { width: exposure.dims() + TASTES, values: Vec::new() };
        positions.values.reserve_exact(tastes.len() * positions.width);
        let mut lengths = Vec::with_capacity(tastes.len());
        for (member, taste) in tastes.iter().enumerate() {
            let (position, length) = space.position(projections.row(member), taste);
            positions.values.extend(position);
            lengths.push(length);
        }
        let sketch =
            Sketch::new((0..tastes.len()).map(|member| &positions.row(member)[..space.width()]), space.width());
        Self { sketch, positions: positions.halved(), lengths, space }
    }

    /// Enough members for a kernel whose bandwidth reaches the `count`th.
    pub fn nearest(&self, projection: &[f32], taste: &Vector, count: usize) -> Nearest {
        let position = self.query(projection, taste);
        // The margin lets the check undo the scan's rounding, which matters more as users crowd closer.
        let margin = count / 4 + self.lengths.len() / 600;
        let likely = about_largest(&self.sketch.scan(&position), count + 1 + margin);
        self.closest_of(&likely, &position, count)
    }

    fn query(&self, projection: &[f32], taste: &Vector) -> Vec<f32> {
        let mut position = self.space.position(projection, taste).0;
        position[self.space.width()..].fill(0.0);
        position
    }

    fn closest_of(&self, members: &[u32], position: &[f32], count: usize) -> Nearest {
        fetch(members.iter().map(|&member| self.positions.row(member as usize)));
        let exact = dot_rows(&self.positions.values, members, position);
        let mut keys: Vec<u64> = members.iter().zip(exact).map(|(&member, s)| descending_key(s, member)).collect();
        if keys.len() > 2 * count + 2 {
            keys.select_nth_unstable(count + 1);
            keys.truncate(count + 1);
        }
        keys.sort_unstable();
        keys.truncate(count + 1);
        Nearest {
            members: keys.iter().map(|&key| key as u32).collect(),
            similarities: keys.into_iter().map(key_value).collect(),
        }
    }

    /// The weighted sum of the members' projections, recovered from their positions.
    pub fn projection(&self, members: &[u32], weights: &[f32]) -> Vec<f32> {
        let scaled: Vec<f32> =
            members.iter().zip(weights).map(|(&member, w)| w * self.lengths[member as usize]).collect();
        let mut sum = vec![0.0; self.positions.width];
        add_rows(&self.positions.values, members, Some(&scaled), &mut sum);
        sum.drain(self.space.main_dims..self.space.width());
        sum.iter()
            .zip(&self.space.axis_weights)
            .map(|(x, &weight)| if weight > 0.0 { x / weight } else { 0.0 })
            .collect()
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
            let exact = neighbours.closest_of(&everyone, &neighbours.query(&projection, taste), 99);
            let nearest = neighbours.nearest(&projection, taste, 99);
            found += exact.members.iter().filter(|member| nearest.members.contains(member)).count();
        }
        assert!(found >= 3990, "{found} of 4000");
    }
}
