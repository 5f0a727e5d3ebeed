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
use tokio::sync::{Semaphore, watch};
use tower::ServiceExt;

use super::connection::{Phase, TimedSocket};
use super::draining::Draining;
use super::unread::Unread;
use crate::engine::Engine;
use crate::settings::Server;

pub async fn serve(
    listener: TcpListener,
    engine: Arc<Engine>,
    draining: Draining,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let settings = engine.settings.server.clone();
    let router = super::router(engine, listener.local_addr()?.ip().to_canonical().is_loopback(), draining.clone());
    let places = Arc::new(Semaphore::new(settings.connections as usize));
    let stopping = watch::Sender::new(());
    let mut stop = pin!(stop);
    loop {
        let next = async { (places.clone().acquire_owned().await, listener.accept().await) };
        match tokio::select! { next = next => next, () = &mut stop => break } {
            (place, Ok((socket, _))) => {
                let conversation =
                    converse(socket, router.clone(), settings.clone(), draining.clone(), stopping.subscribe());
                tokio::spawn(conversation.map(|()| drop(place)));
            }
            // Out of file descriptors, most likely: some will be freed soon.
            (_, Err(error)) => {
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
    tokio::select! {
        outcome = &mut connection => {
            if outcome.is_ok() {
                drop(stopping);
                connection.into_parts().io.into_inner().linger().await;
            }
        }
        _ = stopping.changed() => {
            std::pin::Pin::new(&mut connection).graceful_shutdown();
            connection.await.ok();
        }
    }
}
