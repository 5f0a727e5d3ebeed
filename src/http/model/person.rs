//! A request's person: a preference or a stored user, and whatever it adds to them.

use super::request::Common;
use crate::engine::{Listing, Occurrence, PersonBuilder};
use crate::http::{App, Problem};
use crate::ranking::{Person, Preference, WireInteraction};

fn occurrence<'a>(entry: &'a WireInteraction) -> Occurrence<'a> {
    let plain = Occurrence { item: &entry.item, kind: None, time: None, count: 1.0 };
    entry.details.as_deref().map_or(plain, |own| Occurrence {
        kind: own.kind.as_deref(),
        time: own.time,
        count: own.count,
        ..plain
    })
}

/// The person, and the ids of theirs that the model does not know.
pub async fn resolve(app: &App, listing: &Listing, common: Common<'_>) -> Result<(Person, Vec<String>), Problem> {
    let Common { ratings, ranking, top, user, history, comparisons, fallback, .. } = common;
    let mut builder = PersonBuilder::new(listing, &app.engine.settings.model.event_kinds);
    match (ratings, ranking, user) {
        (None, None, None) => {}
        (Some(ratings), None, None) => {
            let scores = ratings.0.iter().map(|(item, score)| (&**item, *score));
            app.engine
                .settings
                .model
                .scale
                .check_each(scores.clone())
                .map_err(|cause| Problem::off_scale("ratings", cause))?;
            builder.set_preference(scores, true);
        }
        (None, Some(_), None) if top.is_some() => return Err(Problem::top_with_ranking()),
        (None, Some(ranking), None) => {
            builder.set_preference(Preference::from(ranking).values().into_iter(), false);
        }
        (None, None, Some(user)) => match app.engine.user(&listing.snapshot, &user).await? {
            Some(user) => builder.set_stored(user),
            None if fallback => {}
            None => return Err(Problem::unknown_user(&user).at("user")),
        },
        (_, _, user) => {
            let detail = "a request is about one person; send only one of `ratings`, `ranking` and `user`";
            let field = if user.is_some() { "user" } else { "ranking" };
            return Err(Problem::unprocessable("ambiguous_person", detail).at(field));
        }
    }
    if let Some(top) = top {
        builder.set_top(&top.0);
    }
    if let Some(history) = history {
        builder.add_history(history.iter().map(occurrence), false);
    }
    if let Some(comparisons) = comparisons {
        comparisons.iter().for_each(|comparison| builder.add_comparison(&comparison.0));
    }
    Ok(builder.finish())
}
