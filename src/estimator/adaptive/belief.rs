//! The kernel sum across stored users, conditioned on one person's preference.

use super::neighbours::Nearest;
use super::taste::{Evidence, OFFSET, Taste, regressor};
use crate::numeric::mixture::{self, Component};
use crate::numeric::small::{self, Matrix, Vector, ZERO_MATRIX};
use crate::numeric::{fetch, normal};

/// The bandwidth of the kernel that weighs tastes reaches this neighbour.
pub const TASTE_NEIGHBOURS: usize = 80;

/// What is believed of someone's taste.
#[derive(Clone)]
pub struct Belief {
    pub mean: Vector,
    pub covariance: Matrix,
}

/// A hidden score as a normal variable.
#[derive(Clone, Copy)]
pub struct Forecast {
    pub mean: f64,
    pub deviation: f64,
}

/// Each stored user as a Gaussian kernel in taste space.
pub struct Kernels {
    pulls: Vec<Vector>,
    lengths: Vec<f32>,
}

impl Kernels {
    pub fn new(taste: &Taste) -> Self {
        let pulls: Vec<Vector> = taste.users.iter().map(|user| small::times(&taste.kernel, user)).collect();
        Self { lengths: pulls.iter().zip(&taste.users).map(|(pull, user)| pull.dot(user)).collect(), pulls }
    }

    /// `nearest` is not empty.
    pub fn condition(&self, taste: &Taste, nearest: &Nearest, evidence: &Evidence) -> Belief {
        let (members, weights) = nearest.kernel(TASTE_NEIGHBOURS);
        let component = |(&member, weight): (&u32, f32)| Component {
            weight,
            pull: &self.pulls[member as usize],
            length: self.lengths[member as usize],
        };
        let components: Vec<Component> = members.iter().zip(weights).map(component).collect();
        fetch(components.iter().map(|component| &component.pull[..]));
        let covariance = evidence.covariance(taste.noise, &taste.kernel);
        let (mean, covariance) = mixture::condition(&components, &evidence.pull(taste.noise), &covariance);
        Belief { mean, covariance }
    }
}

impl Belief {
    /// Of someone about whom nothing is known: every stored user counts alike.
    pub fn of_anyone(taste: &Taste) -> Self {
        let share = (taste.users.len().max(1) as f32).recip();
        let mean = taste.users.iter().fold(Vector::default(), |mean, user| mean.plus(share, user));
        let mut covariance = small::inverse_of_sum(0.0, &ZERO_MATRIX, &taste.kernel);
        taste.users.iter().for_each(|user| small::add_outer(&mut covariance, share, &user.plus(-1.0, &mean)));
        Self { mean, covariance }
    }

    pub fn expected_score(&self, taste: &Taste, item: u32) -> f32 {
        taste.items[item as usize].dot(&regressor(&self.mean)) + self.mean[OFFSET]
    }

    /// No less than the forecast's `liking`, and far cheaper: doubt only draws it towards a half.
    pub fn most_liking(&self, taste: &Taste, item: u32) -> f64 {
        normal::cdf(f64::from(self.expected_score(taste, item).max(0.0) / taste.deviation())) + 1e-6
    }

    /// The variance is the doubt about the person, plus that about the item, plus the noise.
    pub fn forecast(&self, taste: &Taste, item: u32) -> Forecast {
        let own_doubt = small::quadratic(&self.covariance, &regressor(&taste.items[item as usize]));
        let mean = self.expected_score(taste, item);
        let item_doubt = small::quadratic(taste.item_doubt.of(item), &regressor(&self.mean));
        Forecast {
            mean: mean.into(),
            deviation: f64::from(own_doubt.max(0.0) + item_doubt.max(0.0) + taste.noise).sqrt(),
        }
    }
}

impl Forecast {
    /// That the item is in the person's upper half.
    pub fn liking(&self) -> f64 {
        normal::cdf(self.mean / self.deviation)
    }

    /// The masses that ascending `cuts` make, from the lowest up.
    pub fn masses(&self, cuts: &[f64]) -> Vec<f64> {
        let inner = cuts.iter().map(|cut| (cut - self.mean) / self.deviation);
        let edges: Vec<f64> = [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect();
        edges.windows(2).map(|pair| normal::mass(pair[0], pair[1])).collect()
    }
}
