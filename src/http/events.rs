//! POST /events: what people do, as it happens.

use std::sync::atomic::{AtomicI64, Ordering};

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::extract::{JsonBody, Writable};
use super::users::refused;
use super::{App, Problem, schemas};
use crate::estimator::DeclaredScale;
use crate::ranking::{Interaction, Time, WireId, check_count, check_kind};
use crate::store::{EventBatch, NewEvent, Outcome, Write};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"events": [
    {"user": "ada", "item": "3", "event": "view", "time": 1772355600}, {"user": "bo", "item": "3", "rating": 4}
]}))]
pub struct Events<'a> {
    #[serde(borrow)]
    events: Vec<UserEvent<'a>>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UserEvent<'a> {
    #[serde(borrow)]
    #[schema(value_type = schemas::Id)]
    user: WireId<'a>,
    #[serde(borrow)]
    #[schema(value_type = schemas::Id)]
    item: WireId<'a>,
    /// Its kind, such as `view` or `purchase`. The setting `model.event_weights` says what each counts for.
    #[schema(min_length = 1, max_length = 128)]
    event: Option<String>,
    /// The server's clock unless given.
    #[schema(value_type = Option<schemas::Moment>)]
    time: Option<Time>,
    /// 1 unless given.
    #[schema(exclusive_minimum = 0)]
    count: Option<f64>,
    /// Also sets the user's rating of the item, unless they have rated it at a later time.
    rating: Option<f64>,
    /// Of a user's events with the same id, one is stored.
    #[serde(borrow)]
    #[schema(value_type = Option<schemas::Id>)]
    id: Option<WireId<'a>>,
}

#[derive(Serialize, ToSchema)]
pub struct Appended {
    stored: usize,
    /// Those that were there already.
    duplicates: usize,
}

/// The first of `count` microseconds that no other event has been given, so that two equal clicks stay two.
fn reserve_times(count: usize) -> Time {
    static NEXT: AtomicI64 = AtomicI64::new(0);
    let now = Time::now().0;
    Time(NEXT.update(Ordering::Relaxed, Ordering::Relaxed, |next| next.max(now) + count as i64).max(now))
}

impl UserEvent<'_> {
    /// `at` is its position in the batch.
    fn checked(self, at: usize, now: Time, scale: &DeclaredScale) -> Result<NewEvent, Problem> {
        let invalid = |field: &str, detail| Problem::invalid(&format!("events[{at}].{field}"), detail);
        let count = self.count.unwrap_or(1.0);
        check_count(count).map_err(|detail| invalid("count", detail))?;
        self.event.as_deref().map_or(Ok(()), check_kind).map_err(|detail| invalid("event", detail))?;
        let on_scale = self.rating.map_or(Ok(()), |score| scale.check(&self.item, score));
        on_scale.map_err(|cause| Problem::off_scale(&format!("events[{at}].rating"), cause))?;
        let interaction = Interaction {
            item: self.item.0.into_owned(),
            kind: self.event,
            time: Some(self.time.unwrap_or(Time(now.0 + at as i64))),
            count,
            id: self.id.map(|id| id.0.into_owned()),
        };
        Ok(NewEvent { user: self.user.0.into_owned(), interaction, rating: self.rating })
    }
}

/// Record events
///
/// All of them are stored or none, and the answer comes once they are durable. New users and items are created.
/// A retry is safe if each event has an `id` or a `time`.
#[utoipa::path(post, path = "/events", tag = "data", request_body = Events,
    responses((status = 200, description = "Stored", body = Appended)))]
pub async fn post_events(State(app): State<App>, _: Writable, body: JsonBody) -> Result<Json<Appended>, Problem> {
    let events = body.parse::<Events>()?.events;
    let limits = app.limits();
    let count = events.len();
    let now = reserve_times(count);
    let scale = &app.engine.settings.model.scale;
    let events =
        events.into_iter().enumerate().map(|(at, event)| event.checked(at, now, scale)).collect::<Result<_, _>>()?;
    match app.write(Write::Events(EventBatch { events, max_items: limits.person_items })).await? {
        Outcome::Appended(stored) => Ok(Json(Appended { stored, duplicates: count - stored })),
        Outcome::EventRefused(at, refusal) => Err(refused(&app, refusal, &format!("events[{at}].rating"))),
        outcome => Err(Problem::internal(format!("events cannot have the outcome {outcome:?}"))),
    }
}
