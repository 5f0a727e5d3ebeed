//! The reasons of a list by `p_like` alone, which owes nothing to what is popular or comes next.

use super::attribution::named_shares;
use crate::estimator::adaptive::picks::Prediction;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::taste::Forecaster;
use crate::estimator::{Reason, Recommendation};
use crate::ranking::PreferenceSource;

fn odds(chance: f64) -> f64 {
    chance / (1.0 - chance).max(1e-9)
}

/// `everybody` forecasts for nobody in particular. It fills in `because` only if `attribute` says so.
pub fn explain_by_taste(
    list: &mut [Recommendation],
    prediction: &Prediction,
    forecaster: &Forecaster,
    everybody: &Forecaster,
    preference: PreferenceSource,
    attribute: bool,
) {
    // Few go beyond a look, so there an item is compared with an average one, as an index beyond all others is.
    let usual_liking = if preference == PreferenceSource::Behaviour { everybody.liking(u32::MAX) } else { 0.5 };
    for entry in list {
        if prediction.profile.has(entry.item) || entry.reason == Some(Reason::New) {
            continue;
        }
        let own = entry.p_like.unwrap_or(0.0);
        let usual = everybody.liking(entry.item);
        let reason = if own > usual_liking && odds(own) >= PARAMETERS.explain.taste_lift * odds(usual) {
            Reason::TheirTaste
        } else if own > usual_liking && usual > usual_liking {
            Reason::WellLiked
        } else {
            Reason::Other
        };
        entry.reason = Some(reason);
        if attribute && reason == Reason::TheirTaste {
            let mut parts = forecaster.influences(entry.item);
            parts.retain(|part| part.1 > 0.0);
            let total = parts.iter().map(|part| part.1).sum();
            parts.retain(|part| prediction.profile.liked_seeds().any(|seed| seed.item == part.0));
            entry.because = named_shares(parts, total, PARAMETERS.explain.named_seeds);
        }
    }
}
