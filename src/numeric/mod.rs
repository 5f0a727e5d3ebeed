//! Vector kernels with their scalar twins, small linear algebra, the normal distribution and seeded randomness.

pub mod logs;
pub mod normal;
mod random;

pub use random::Random;
