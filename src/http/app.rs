//! What every handler shares.

use std::sync::Arc;

use tokio::sync::Semaphore;

use super::access::Principal;
use super::analytics::Cache;
use super::body::Budget;
use super::draining::Draining;
use super::problem::Problem;
use super::queues::Queues;
use super::request_metrics::RequestMetrics;
use crate::engine::{Engine, Listing};
use crate::settings::Limits;
use crate::store::{Outcome, Write};

#[derive(Clone)]
pub struct App(Arc<Shared>);

pub struct Shared {
    pub engine: Arc<Engine>,
    pub on_loopback: bool,
    pub draining: Draining,
    pub in_flight: Semaphore,
    pub queues: Queues,
    /// Apart, so that no stranger can hold up a write.
    pub public_bodies: Budget,
    pub trusted_bodies: Budget,
    pub metrics: RequestMetrics,
    pub analyses: Cache,
}

impl std::ops::Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

impl App {
    pub fn new(engine: Arc<Engine>, on_loopback: bool, draining: Draining) -> Self {
        let settings = &engine.settings;
        Self(Arc::new(Shared {
            on_loopback,
            draining,
            in_flight: Semaphore::new(settings.server.in_flight as usize),
            queues: Queues::new(settings),
            public_bodies: Budget::new(settings),
            trusted_bodies: Budget::new(settings),
            metrics: RequestMetrics::new(),
            analyses: Cache::default(),
            engine,
        }))
    }

    /// The catalogue and the model as this caller may see them. Every answer about items starts here.
    pub async fn listing(&self, principal: Principal) -> Result<Listing, Problem> {
        let snapshot = self.engine.snapshot()?;
        if principal.is_trusted() {
            return Ok(Listing::new(snapshot));
        }
        if !snapshot.model.has_public() {
            let snapshot = snapshot.clone();
            self.engine.blocking(move |_| _ = snapshot.model.public()).await?;
        }
        Ok(Listing::public(snapshot))
    }

    pub fn limits(&self) -> &Limits {
        &self.engine.settings.limits
    }

    pub async fn write(&self, write: Write) -> Result<Outcome, Problem> {
        Ok(self.engine.write(write).await?)
    }
}
