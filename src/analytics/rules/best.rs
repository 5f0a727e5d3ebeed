//! The highest scores of a stream too long to keep.

/// A score below this is rounding error.
const NEGLIGIBLE: f64 = 1e-9;

/// Ties go to the lower key, so the result does not depend on the order of the offers.
pub struct Best<K> {
    room: usize,
    kept: Vec<(f64, K)>,
    floor: f64,
}

impl<K: Ord> Best<K> {
    pub fn new(room: usize) -> Self {
        Self { room, kept: Vec::new(), floor: if room == 0 { f64::INFINITY } else { NEGLIGIBLE } }
    }

    /// No lower score can get in.
    pub fn floor(&self) -> f64 {
        self.floor
    }

    pub fn offer(&mut self, score: f64, key: K) {
        if score >= self.floor {
            self.kept.push((score, key));
            if self.kept.len() >= 2 * self.room {
                self.settle();
            }
        }
    }

    /// Raises the floor as far as the offers so far allow.
    pub fn settle(&mut self) {
        self.kept.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.cmp(&b.1)));
        self.kept.truncate(self.room);
        if self.kept.len() == self.room
            && let Some(last) = self.kept.last()
        {
            self.floor = last.0;
        }
    }

    pub fn merged(mut self, other: Self) -> Self {
        other.kept.into_iter().for_each(|(score, key)| self.offer(score, key));
        self
    }

    /// The highest first.
    pub fn finish(mut self) -> Vec<(f64, K)> {
        self.settle();
        self.kept
    }
}
