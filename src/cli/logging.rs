use std::io::IsTerminal;

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::settings::{Log, LogFormat};

/// Logs to standard output. Libraries stay silent, as they could log a password or someone's data.
pub fn start(settings: &Log) {
    let level = settings.level.parse().unwrap_or(LevelFilter::INFO);
    let registry = tracing_subscriber::registry().with(Targets::new().with_target("rankwise", level));
    let is_terminal = std::io::stdout().is_terminal();
    // Reporting a failed write would panic if standard error were closed too.
    let layer = tracing_subscriber::fmt::layer().with_target(false).with_ansi(is_terminal).log_internal_errors(false);
    if settings.format == LogFormat::Json || settings.format == LogFormat::Auto && !is_terminal {
        registry.with(layer.json().flatten_event(true)).init();
    } else {
        registry.with(layer).init();
    }
}
