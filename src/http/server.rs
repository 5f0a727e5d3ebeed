//! Accepts connections until told to stop, and then lets the requests under way finish.

use std::convert::Infallible;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderValue, Request, header};
use futures_util::FutureExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, watch};
use tower::ServiceExt;

use super::connection::{Phase, TimedSocket};
use super::draining::Draining;
use super::process;
use super::unread::Unread;
use crate::engine::Engine;
use crate::settings::Server;

/// A younger connection is not closed to make room, as its first request may be on its way.
const MIN_AGE: Duration = Duration::from_secs(1);
/// A connection that was told to close may be busy, so after this long the next is told too.
const CLOSING_TIME: Duration = Duration::from_millis(20);

/// While there is no place, has the oldest connections close one by one, each once it is idle.
async fn find_place(places: &Arc<Semaphore>, crowded: &Notify) -> Option<OwnedSemaphorePermit> {
    loop {
        if places.available_permits() == 0 {
            crowded.notify_one();
        }
        if let Ok(place) = tokio::time::timeout(CLOSING_TIME, places.clone().acquire_owned()).await {
            return place.ok();
        }
    }
}

pub async fn serve(
    listener: TcpListener,
    engine: Arc<Engine>,
    draining: Draining,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let settings = engine.settings.server.clone();
    let router = super::router(engine, listener.local_addr()?.ip().to_canonical().is_loopback(), draining.clone());
    let places = Arc::new(Semaphore::new(process::make_room_for_connections(settings.connections) as usize));
    let crowded = Arc::new(Notify::new());
    let stopping = watch::Sender::new(());
    let mut stop = pin!(stop);
    loop {
        let next = async {
            let (socket, _) = listener.accept().await?;
            io::Result::Ok((socket, find_place(&places, &crowded).await))
        };
        match tokio::select! { next = next => next, () = &mut stop => break } {
            Ok((socket, place)) => {
                let conversation = converse(
                    socket,
                    router.clone(),
                    settings.clone(),
                    draining.clone(),
                    crowded.clone(),
                    stopping.subscribe(),
                );
                tokio::spawn(conversation.map(|()| drop(place)));
            }
            // Out of file descriptors, most likely: some will be freed soon.
            Err(error) => {
                tracing::warn!(%error, "a connection could not be accepted");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    stopping.send_replace(());
    if tokio::time::timeout(settings.shutdown_time, stopping.closed()).await.is_err() {
        tracing::warn!("some requests did not finish in time");
    }
    Ok(())
}

async fn converse(
    socket: TcpStream,
    router: Router,
    settings: Server,
    draining: Draining,
    crowded: Arc<Notify>,
    mut stopping: watch::Receiver<()>,
) {
    socket.set_nodelay(true).ok();
    let phase = Phase::default();
    let unread = Unread::default();
    let socket = TokioIo::new(TimedSocket::new(socket, phase.clone(), settings.client_time));
    let service = hyper::service::service_fn(move |request: Request<Incoming>| {
        let phase = phase.clone();
        let unread = unread.clone();
        let is_draining = draining.has_begun();
        phase.handling();
        let awaits_leave = request.headers().contains_key(header::EXPECT);
        let answer = router.clone().oneshot(request.map(|body| unread.watch(body)));
        async move {
            let Ok(mut response) = answer.await;
            // While draining, the client's next connection goes to another replica.
            if !unread.discard(awaits_leave).await || is_draining {
                response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
            }
            phase.answered();
            Ok::<_, Infallible>(response)
        }
    });
    let mut builder = http1::Builder::new();
    let mut connection =
        builder.timer(TokioTimer::new()).header_read_timeout(settings.idle_time).serve_connection(socket, service);
    let must_close = async {
        let displaced = async {
            tokio::time::sleep(MIN_AGE).await;
            crowded.notified().await;
        };
        tokio::select! { _ = stopping.changed() => {}, () = displaced => {} }
    };
    tokio::select! {
        outcome = &mut connection => {
            if outcome.is_ok() {
                drop(stopping);
                connection.into_parts().io.into_inner().linger().await;
            }
        }
        () = must_close => {
            std::pin::Pin::new(&mut connection).graceful_shutdown();
            connection.await.ok();
        }
    }
}
