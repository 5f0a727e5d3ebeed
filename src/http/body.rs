//! Reading and unpacking a body. A small one is handled at once, and a large one waits for its share of a budget.

use std::io::{self, Read, Write};
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use flate2::bufread::MultiGzDecoder;
use http_body_util::BodyExt;
use hyper::body::Body as _;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::access::Principal;
use super::mapped::MappedBuffer;
use super::{App, Problem};
use crate::settings::Settings;

/// Up to this size, a body is parsed in well under a millisecond.
const MAX_SMALL_BYTES: usize = 64 << 10;
/// What is built from a body takes about this many times its size.
const GROWTH: usize = 16;
/// The budget is counted in these, as a semaphore hands out at most 2³² permits at a time.
const UNIT_BYTES: usize = 1024;

/// A request's body, read under a limit on its size.
pub struct Incoming {
    body: Body,
    room: usize,
    too_large: (usize, &'static str),
}

impl Incoming {
    /// `setting` is the key under `[limits]` that `max_bytes` comes from.
    pub fn new(body: Body, max_bytes: usize, setting: &'static str) -> Self {
        Self { body, room: max_bytes, too_large: (max_bytes, setting) }
    }

    pub async fn next(&mut self) -> Result<Option<Bytes>, Problem> {
        // A declared length that is too great is refused before any of it is read.
        while self.body.size_hint().lower() <= self.room as u64 {
            let Some(frame) = self.body.frame().await else { return Ok(None) };
            let frame = frame.map_err(|_| {
                Problem::new(StatusCode::BAD_REQUEST, "broken_body", "the body broke off; send it again")
            })?;
            let Ok(bytes) = frame.into_data() else { continue };
            let Some(room) = self.room.checked_sub(bytes.len()) else { break };
            self.room = room;
            return Ok(Some(bytes));
        }
        let (max_bytes, setting) = self.too_large;
        Err(too_large("the body", max_bytes, setting))
    }
}

fn too_large(what: &str, max_bytes: usize, setting: &str) -> Problem {
    let detail =
        format!("{what} is over the limit of {max_bytes} bytes; send less, or raise the setting limits.{setting}");
    Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", detail)
}

/// Gives the client `server.client_seconds` to deliver.
pub async fn promptly<T>(app: &App, reading: impl Future<Output = Result<T, Problem>>) -> Result<T, Problem> {
    let slow =
        |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "slow_client", "the body took too long to arrive; send it again");
    tokio::time::timeout(app.engine.settings.server.client_time, reading).await.map_err(slow)?
}

/// Goes by the bytes and not by `Content-Encoding`, which clients leave out, or fill with a character set.
fn is_gzipped(body: &[u8]) -> bool {
    body.starts_with(&[0x1f, 0x8b])
}

/// Unpacks it into `plain`. `None` if it comes to more than `max_bytes`.
fn gunzipped<B>(body: &[u8], max_bytes: usize, mut plain: B) -> Result<Option<Bytes>, Problem>
where
    B: Write + AsRef<[u8]> + Send + 'static,
{
    let mut unpacked = MultiGzDecoder::new(body).take((max_bytes as u64).saturating_add(1));
    let length = io::copy(&mut unpacked, &mut plain).map_err(|error| match error.kind() {
        io::ErrorKind::OutOfMemory => Problem::overloaded(),
        _ => Problem::new(StatusCode::BAD_REQUEST, "broken_body", format!("the gzipped body is damaged: {error}")),
    })?;
    Ok(if length <= max_bytes as u64 { Some(Bytes::from_owner(plain)) } else { None })
}

fn plain(body: Bytes, encoding: Option<&HeaderValue>) -> Result<Bytes, Problem> {
    match encoding {
        Some(name) if name != "identity" && std::str::from_utf8(&body).is_err() => {
            let detail = format!("the body is neither plain nor gzipped JSON; send one of those instead of {name:?}");
            Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "unsupported_encoding", detail))
        }
        _ => Ok(body),
    }
}

pub enum Arrival {
    /// All of it, unpacked.
    Small(Bytes),
    Large(Box<Begun>),
}

/// Reads no further than it takes to tell that the body is large.
pub async fn receive(app: &App, headers: &HeaderMap, body: Body) -> Result<Arrival, Problem> {
    let max_bytes = app.limits().body_bytes;
    let encoding = headers.get(header::CONTENT_ENCODING);
    let declared = body.size_hint().exact().map(|length| length as usize);
    let mut incoming = Incoming::new(body, max_bytes, "body_bytes");
    let reading = async {
        let first = incoming.next().await?.unwrap_or_default();
        if declared.is_some_and(|length| length > MAX_SMALL_BYTES) {
            return Ok((first, false));
        }
        let Some(second) = incoming.next().await? else { return Ok((first, true)) };
        let mut start = [first, second].concat();
        while start.len() <= MAX_SMALL_BYTES {
            let Some(more) = incoming.next().await? else { return Ok((start.into(), true)) };
            start.extend_from_slice(&more);
        }
        Ok((start.into(), false))
    };
    let (start, is_whole): (Bytes, bool) = promptly(app, reading).await?;
    if is_whole {
        if !is_gzipped(&start) {
            return plain(start, encoding).map(Arrival::Small);
        }
        if let Some(body) = gunzipped(&start, max_bytes.min(MAX_SMALL_BYTES), Vec::new())? {
            return Ok(Arrival::Small(body));
        }
    }
    let length = if is_whole { start.len() } else { declared.unwrap_or(max_bytes) };
    Ok(Arrival::Large(Box::new(Begun { start, length, incoming, encoding: encoding.cloned() })))
}

/// The memory that large bodies may take together, and the places in which they wait for it.
pub struct Budget {
    places: Arc<Semaphore>,
    units: Arc<Semaphore>,
}

fn units(bytes: usize) -> u32 {
    bytes.div_ceil(UNIT_BYTES).min(u32::MAX as usize / 16) as u32
}

/// What a body of this size, once unpacked, takes of the budget: at most half.
fn cost(bytes: usize, max_bytes: usize) -> u32 {
    units(bytes.saturating_mul(GROWTH).min(max_bytes))
}

impl Budget {
    pub fn new(settings: &Settings) -> Self {
        Self {
            places: Arc::new(Semaphore::new(settings.server.in_flight as usize)),
            units: Arc::new(Semaphore::new(2 * units(settings.limits.body_bytes) as usize)),
        }
    }
}

/// One body's part of the budget, until it is dropped.
pub struct Reservation {
    _place: OwnedSemaphorePermit,
    units: OwnedSemaphorePermit,
}

/// A large body, of which the rest may still be with the client.
pub struct Begun {
    start: Bytes,
    /// As it is sent. It is the limit if it is not known yet.
    length: usize,
    incoming: Incoming,
    encoding: Option<HeaderValue>,
}

/// A large body as it was sent.
pub struct Packed {
    body: Bytes,
    encoding: Option<HeaderValue>,
    max_bytes: usize,
    reservation: Reservation,
}

impl Begun {
    pub async fn receive(self, app: &App, principal: Principal) -> Result<Packed, Problem> {
        let Self { start, length, mut incoming, encoding } = self;
        let max_bytes = app.limits().body_bytes;
        let budget = if principal.is_trusted() { &app.trusted_bodies } else { &app.public_bodies };
        let may_be_gzipped = start.len() < 2 || is_gzipped(&start);
        let needed = if may_be_gzipped { units(length) + units(max_bytes) } else { cost(length, max_bytes) };
        let reservation = Reservation {
            _place: budget.places.clone().try_acquire_owned().map_err(|_| Problem::overloaded())?,
            units: budget.units.clone().acquire_many_owned(needed).await.map_err(|_| Problem::overloaded())?,
        };
        let mut body = MappedBuffer::with_capacity(length).map_err(|_| Problem::overloaded())?;
        body.write_all(&start).map_err(|_| Problem::overloaded())?;
        let reading = async {
            while let Some(more) = incoming.next().await? {
                body.write_all(&more).map_err(|_| Problem::overloaded())?;
            }
            Ok(())
        };
        promptly(app, reading).await?;
        Ok(Packed { body: Bytes::from_owner(body), encoding, max_bytes, reservation })
    }
}

impl Packed {
    /// It blocks.
    pub fn unpack(self) -> Result<(Bytes, Reservation), Problem> {
        let Self { body, encoding, max_bytes, mut reservation } = self;
        let body = if is_gzipped(&body) {
            let room = MappedBuffer::with_capacity(max_bytes.saturating_add(1)).map_err(|_| Problem::overloaded())?;
            gunzipped(&body, max_bytes, room)?
                .ok_or_else(|| too_large("once unpacked, the body", max_bytes, "body_bytes"))?
        } else {
            plain(body, encoding.as_ref())?
        };
        let spare = reservation.units.num_permits().saturating_sub(cost(body.len(), max_bytes) as usize);
        drop(reservation.units.split(spare));
        Ok((body, reservation))
    }
}
