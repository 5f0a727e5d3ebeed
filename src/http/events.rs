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
    /// Exactly one of `item` and `items` is needed.
    #[serde(borrow)]
    #[schema(value_type = Option<schemas::Id>)]
    item: Option<WireId<'a>>,
    /// One event for each, all at one time, such as a basket or the tiles of a list that was seen.
    #[serde(borrow)]
    #[schema(value_type = Option<Vec<schemas::Id>>, min_items = 1)]
    items: Option<Vec<WireId<'a>>>,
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
    /// Money. Several `items` share it equally.
    value: Option<f64>,
    /// Of a user's events with the same id, item and kind, one is stored, so an order's number can name all its lines.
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
    fn item_count(&self) -> usize {
        self.items.as_ref().map_or(1, Vec::len)
    }

    /// Adds an event for each of its items to `events`. `at` is its position in the batch.
    fn add_to(self, events: &mut Vec<NewEvent>, at: usize, now: Time, scale: &DeclaredScale) -> Result<(), Problem> {
        let invalid = |field: &str, detail: &str| Problem::invalid(&format!("events[{at}].{field}"), detail);
        let count = self.count.unwrap_or(1.0);
        check_count(count).map_err(|detail| invalid("count", &detail))?;
        self.event.as_deref().map_or(Ok(()), check_kind).map_err(|detail| invalid("event", &detail))?;
        match (&self.item, self.items.as_deref()) {
            (Some(_), Some(_)) | (None, None) => return Err(invalid("item", "send exactly one of `item` and `items`")),
            (None, Some([])) => return Err(invalid("items", "it is empty; name some items")),
            _ => {}
        }
        let value = self.value.map(|value| value / self.item_count() as f64);
        for item in self.item.into_iter().chain(self.items.into_iter().flatten()) {
            let on_scale = self.rating.map_or(Ok(()), |score| scale.check(&item, score));
            on_scale.map_err(|cause| Problem::off_scale(&format!("events[{at}].rating"), cause))?;
            let interaction = Interaction {
                item: item.0.into_owned(),
                kind: self.event.clone(),
                time: Some(self.time.unwrap_or(Time(now.0 + at as i64))),
                count,
                id: self.id.as_deref().map(str::to_owned),
                value,
                rated: None,
            };
            events.push(NewEvent { user: str::to_owned(&self.user), interaction, rating: self.rating });
        }
        Ok(())
    }
}

/// Record events
///
/// All of them are stored or none, and the answer comes once they are durable. New users and items are created.
/// A retry is safe if each event has an `id` or a `time`.
#[utoipa::path(post, path = "/events", tag = "data", request_body = Events,
    responses((status = 200, description = "Stored", body = Appended)))]
pub async fn post_events(State(app): State<App>, _: Writable, body: JsonBody) -> Result<Json<Appended>, Problem> {
    let sent = body.parse::<Events>()?.events;
    let now = reserve_times(sent.len());
    let mut events = Vec::with_capacity(sent.iter().map(UserEvent::item_count).sum());
    let mut ends = Vec::with_capacity(sent.len());
    for (at, event) in sent.into_iter().enumerate() {
        event.add_to(&mut events, at, now, &app.engine.settings.model.scale)?;
        ends.push(events.len());
    }
    let count = events.len();
    match app.write(Write::Events(EventBatch { events, max_items: app.limits().person_items })).await? {
        Outcome::Appended(stored) => Ok(Json(Appended { stored, duplicates: count - stored })),
        Outcome::EventRefused(position, refusal) => {
            let at = ends.partition_point(|&end| end <= position);
            Err(refused(&app, refusal, &format!("events[{at}].rating")))
        }
        outcome => Err(Problem::internal(format!("events cannot have the outcome {outcome:?}"))),
    }
}
