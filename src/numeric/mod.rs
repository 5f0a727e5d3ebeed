//! Vector kernels with their scalar twins, small linear algebra, the normal distribution and seeded randomness.

pub mod bitmaps;
pub mod dense;
pub mod gather;
pub mod logs;
pub mod mixture;
pub mod normal;
pub mod quantised;
mod random;
pub mod select;
pub(crate) mod simd;
pub mod sketch;
pub mod small;
pub mod truncated;

pub use random::{Random, mix};
pub use simd::fetch;
