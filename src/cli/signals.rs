//! When a server stops listening.

use std::io;
use std::time::Duration;

use crate::http::Draining;

/// Ends at Ctrl-C, or `drain_time` after SIGTERM. A second signal cuts that short.
///
/// Registers at once, so that a signal which comes before the first poll is not missed.
#[cfg(unix)]
pub fn stop_signal(draining: Draining, drain_time: Duration) -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        let drain = async {
            terminate.recv().await;
            draining.begin();
            if !drain_time.is_zero() {
                tracing::info!(seconds = drain_time.as_secs_f64(), "draining");
                tokio::time::timeout(drain_time, terminate.recv()).await.ok();
            }
        };
        tokio::select! { () = drain => (), _ = interrupt.recv() => () }
    })
}

#[cfg(not(unix))]
pub fn stop_signal(_: Draining, _: Duration) -> io::Result<impl Future<Output = ()>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}
