//! SIMD routines with their scalar twins, small linear algebra, the normal distribution and seeded randomness.

pub mod adam;
pub mod dense;
pub mod gather;
pub mod logs;
pub mod mixture;
pub mod normal;
mod random;
pub mod select;
pub(crate) mod simd;
pub mod small;
pub mod sparse;
pub mod subspace;
pub mod symmetric;
pub mod truncated;

pub use random::{Random, mix};
