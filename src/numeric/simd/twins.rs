//! Lets a test run every version of a SIMD routine.

use std::cell::Cell;

use crate::numeric::Random;

thread_local! {
    /// No processor's SIMD routines of more lanes than this are used.
    pub static WIDEST: Cell<usize> = const { Cell::new(16) };
}

/// Runs `check` with the portable routines, and again with each kind that this processor has.
pub fn on_each(check: impl Fn()) {
    for lanes in [0, 8, 16] {
        WIDEST.set(lanes);
        check();
    }
}

pub fn normals(seed: u64, count: usize) -> Vec<f32> {
    let mut random = Random::keyed(&[seed]);
    (0..count).map(|_| random.normal() as f32).collect()
}
