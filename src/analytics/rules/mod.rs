//! Association rules: "i > j ⇒ k > l" by mutual information, and "i first ⇒ j second, or last" by lift.

mod best;
mod counted;
mod information;
mod lifts;
mod modelled;
mod places;
mod products;
mod rule;
mod tail;

pub use counted::counted_pair_rules;
pub use lifts::{LiftQuery, lift_rules};
pub use modelled::pair_rules;
pub use places::{PLACE_DRAWS, Place, Places};
#[cfg(test)]
pub use rule::Joint;
pub use rule::{Found, MIN_SUPPORT, Rule};
