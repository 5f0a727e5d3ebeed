//! What every handler shares.

use std::sync::Arc;

use tokio::sync::Semaphore;

use super::analytics::Cache;
use super::draining::Draining;
use super::problem::Problem;
use super::queues::Queues;
use super::request_metrics::RequestMetrics;
use crate::engine::Engine;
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
        let queues = Queues::new(settings);
        let in_flight = Semaphore::new(settings.server.in_flight as usize);
        let metrics = RequestMetrics::new();
        let analyses = Cache::default();
        Self(Arc::new(Shared { engine, on_loopback, draining, in_flight, queues, metrics, analyses }))
    }

    pub fn limits(&self) -> &Limits {
        &self.engine.settings.limits
    }

    pub async fn write(&self, write: Write) -> Result<Outcome, Problem> {
        Ok(self.engine.write(write).await?)
    }
}
