//! Residual neighbours: items whose residuals move together, such as the parts of a series.
//!
//! With neighbour strengths s and a person's residuals r on their own items j, the forecast of item i moves by
//!
//! ```text
//! gain · Σⱼ sᵢⱼ rⱼ / (1 + damping · Σⱼ sᵢⱼ)
//! ```

mod fit;
mod table;
mod tuning;

pub use fit::{Residuals, fit};
pub use table::{NeighbourSums, Neighbours, OwnResiduals, Response};
pub use tuning::{held_out, tune};
