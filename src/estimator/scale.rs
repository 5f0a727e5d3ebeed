//! The scores that exist: as the setting `scale` declares them, or as the crowd uses them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, de};

use crate::dataset::{Dataset, Scale};

/// With more distinct scores than this, a scale counts as continuous.
pub const MAX_SCORES: usize = 32;
const MAX_DECLARED: usize = 10_001;
/// With fewer raters than this, nobody's score can be called stray.
const MIN_RATERS: usize = 10;
/// From this many raters on, a level that exists would have been used by more than one of them.
const CROWD: usize = 100;
/// A score is established once it has more givers than one, and than one rater in this many.
const RARITY: usize = 500;

/// The setting `scale`.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum DeclaredScale {
    #[default]
    Any,
    /// Ascending.
    List(Vec<f64>),
    /// Any number between the two, which are included.
    Range(f64, f64),
}

/// The scale that everyone shares.
pub struct SharedScale {
    /// The real scores. Their counts are weighted, so that no one user shapes the histogram.
    pub scale: Scale,
    /// How many ratings had another score, and were folded into the nearest.
    pub strays: u64,
}

impl DeclaredScale {
    fn admits(&self, score: f64) -> bool {
        match self {
            Self::Any => true,
            Self::List(scores) => scores.binary_search_by(|own| own.total_cmp(&(score + 0.0))).is_ok(),
            Self::Range(low, high) => (*low..=*high).contains(&score),
        }
    }

    /// The error names the item, its score and the scale.
    pub fn check(&self, item: &str, score: f64) -> Result<(), String> {
        if self.admits(score) {
            return Ok(());
        }
        Err(format!("the rating {score} of {item:?} is off the scale, which the setting `scale` gives as {self}"))
    }

    /// As `check`, for each item with its score.
    pub fn check_each<'a>(&self, mut ratings: impl Iterator<Item = (&'a str, f64)>) -> Result<(), String> {
        if *self == Self::Any { Ok(()) } else { ratings.try_for_each(|(item, score)| self.check(item, score)) }
    }

    /// As `check` for every rating. The error also names the user.
    pub fn check_all(&self, data: &Dataset) -> Result<(), String> {
        if data.scale().scores().iter().all(|&score| self.admits(score)) {
            return Ok(());
        }
        for (user, row) in (0..).zip(data.rows()).filter(|(_, row)| row.scored) {
            for (&item, &level) in row.items.iter().zip(row.levels) {
                self.check(data.catalogue().id(item), data.scale().scores()[level as usize])
                    .map_err(|cause| format!("user {:?}: {cause}", data.users().id(user)))?;
            }
        }
        Ok(())
    }

    fn list(mut scores: Vec<f64>) -> Result<Self, String> {
        scores.iter_mut().for_each(|score| *score += 0.0);
        scores.sort_by(f64::total_cmp);
        scores.dedup();
        match scores.len() {
            0 => Ok(Self::Any),
            1..=MAX_DECLARED if scores.iter().all(|score| score.is_finite()) => Ok(Self::List(scores)),
            _ => Err(format!("expected at most {MAX_DECLARED} finite scores")),
        }
    }
}

impl fmt::Display for DeclaredScale {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Any => out.write_str("any number"),
            Self::Range(low, high) => write!(out, "any number from {low} to {high}"),
            Self::List(scores) if scores.len() > MAX_SCORES => {
                write!(out, "{}, {}, …, {}", scores[0], scores[1], scores[scores.len() - 1])
            }
            Self::List(scores) => out.write_str(&scores.iter().map(f64::to_string).collect::<Vec<_>>().join(", ")),
        }
    }
}

/// `1,2,3`, `0.5..5 by 0.5` or `0..100`.
impl FromStr for DeclaredScale {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let expected =
            || r#"expected a list such as [1, 2, 3], or a range such as "0.5..5 by 0.5" or "0..100""#.to_owned();
        let number = |text: &str| text.trim().parse().ok().filter(|x: &f64| x.is_finite()).ok_or_else(expected);
        let Some((low, rest)) = text.split_once("..") else {
            let parts = text.trim().trim_matches(['[', ']']).split(',').filter(|part| !part.trim().is_empty());
            return Self::list(parts.map(number).collect::<Result<_, _>>()?);
        };
        let (high, step) = rest.split_once("by").map_or((rest, None), |(high, step)| (high, Some(step)));
        let low = number(low)?;
        let high = number(high)?;
        let step = step.map(number).transpose()?;
        let Some(step) = step else { return if low < high { Ok(Self::Range(low, high)) } else { Err(expected()) } };
        let steps = (high - low) / step;
        if !(step > 0.0 && (0.5..MAX_DECLARED as f64).contains(&steps) && is_whole(steps)) {
            return Err(format!("expected a range that rises by fewer than {MAX_DECLARED} whole steps"));
        }
        // Rounding makes three steps of 0.1 the same number as a rating of 0.3.
        Self::list((0..=steps.round() as u32).map(|at| ((low + f64::from(at) * step) * 1e9).round() / 1e9).collect())
    }
}

impl<'de> Deserialize<'de> for DeclaredScale {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a list of numbers, or a range in quotes")]
        enum Written {
            List(Vec<f64>),
            Text(String),
        }

        match Written::deserialize(deserializer)? {
            Written::List(scores) => Self::list(scores),
            Written::Text(text) => text.parse(),
        }
        .map_err(de::Error::custom)
    }
}

fn is_whole(x: f64) -> bool {
    (x - x.round()).abs() < 1e-6
}

/// The size that one user in a hundred exceeds, and at least the largest one does if there are several.
pub fn large_size(sizes: impl Iterator<Item = usize>) -> usize {
    let mut sizes: Vec<usize> = sizes.collect();
    let Some(last) = sizes.len().checked_sub(1) else { return 0 };
    *sizes.select_nth_unstable(last.saturating_sub((last / 100).max(1))).1
}

/// How the raters use each of the data's scores.
struct Usage<'a> {
    scores: &'a [f64],
    givers: Vec<usize>,
    /// Ratings, of which no user counts for more than a `large_size`.
    weights: Vec<f64>,
    raters: usize,
}

impl<'a> Usage<'a> {
    fn of(data: &'a Dataset) -> Self {
        let scores = data.scale().scores();
        let rows = || data.rows().filter(|row| row.scored && !row.items.is_empty());
        let max_items = large_size(rows().map(|row| row.items.len())) as f64;
        let mut usage = Self { scores, givers: vec![0; scores.len()], weights: vec![0.0; scores.len()], raters: 0 };
        let mut last_giver = vec![0; scores.len()];
        for row in rows() {
            usage.raters += 1;
            let weight = (max_items / row.items.len() as f64).min(1.0);
            for level in row.levels.iter().map(|&level| level as usize) {
                usage.weights[level] += weight;
                usage.givers[level] +=
                    usize::from(std::mem::replace(&mut last_giver[level], usage.raters) != usage.raters);
            }
        }
        usage
    }

    /// The scores that are not stray, ascending.
    fn real_scores(&self) -> Vec<f64> {
        if self.raters < MIN_RATERS {
            return self.scores.to_vec();
        }
        let few = (self.raters / RARITY).max(1);
        let common = || (0..self.scores.len()).filter(|&level| self.givers[level] > few);
        let share = common().map(|level| self.weights[level]).sum::<f64>() / self.weights.iter().sum::<f64>();
        let established: Vec<f64> = common().map(|level| self.scores[level]).collect();
        if (1..=MAX_SCORES).contains(&established.len()) && share >= 0.8 {
            self.on_grid(&established)
        } else {
            self.within_reach(few)
        }
    }

    /// Of a discrete scale: the established scores, and rare ones that fill a hole in their grid.
    fn on_grid(&self, established: &[f64]) -> Vec<f64> {
        let (low, high) = (established[0], established[established.len() - 1]);
        let mut step = established.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        let is_small = self.raters < CROWD;
        if established.len() == 1 || is_small && high - low <= 10.0 && established.iter().all(|&score| is_whole(score))
        {
            step = step.min(1.0);
        }
        // A few people may not have used both ends of the scale yet, but five levels are a whole scale.
        let missing = if is_small || established.len() == 1 { (4.0 - (high - low) / step).max(0.0) } else { 0.0 };
        let reach = low - (missing + 1e-6) * step..=high + (missing + 1e-6) * step;
        let is_real =
            |score: &f64| established.contains(score) || reach.contains(score) && is_whole((score - low) / step);
        self.scores.iter().copied().filter(is_real).collect()
    }

    /// Of a continuous scale: all but a `few` users' scores that lie further from the rest than the rest are wide.
    fn within_reach(&self, few: usize) -> Vec<f64> {
        let end = |levels: &mut dyn Iterator<Item = usize>| {
            let mut passed = 0;
            let mut inner = levels.skip_while(|&level| {
                passed += self.givers[level];
                passed <= few
            });
            inner.next().map_or(0.0, |level| self.scores[level])
        };
        let (low, high) = (end(&mut (0..self.scores.len())), end(&mut (0..self.scores.len()).rev()));
        let reach = low - (high - low)..=high + (high - low);
        self.scores.iter().copied().filter(|score| reach.contains(score)).collect()
    }
}

impl SharedScale {
    pub fn of(data: &Dataset, declared: &DeclaredScale) -> Self {
        if data.scale().is_empty() {
            return Self { scale: Scale::default(), strays: 0 };
        }
        let usage = Usage::of(data);
        let mut real = match declared {
            DeclaredScale::List(scores) => scores.clone(),
            _ => usage.real_scores(),
        };
        if let DeclaredScale::Range(low, high) = *declared {
            real.iter_mut().for_each(|score| *score = score.clamp(low, high));
            real.dedup();
        }
        let mut weights = vec![0.0; real.len()];
        let mut strays = 0;
        for ((score, count), weight) in data.scale().histogram().zip(&usage.weights) {
            let above = real.partition_point(|&own| own < score).min(real.len() - 1);
            let below = above.saturating_sub(1);
            let nearest = if score - real[below] <= real[above] - score { below } else { above };
            weights[nearest] += weight;
            strays += if real[nearest] == score { 0 } else { count };
        }
        let counts = weights.into_iter().map(|weight| (weight.round() as u64).max(1));
        Self { scale: Scale::new(real.into_iter().zip(counts)), strays }
    }
}

#[cfg(test)]
mod tests;
