//! Keeps a connection usable after an answer that came before its request's body was read, such as a refusal.
//!
//! hyper would close it unannounced if that body was still on its way, and the client's next request would be lost.

use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::Bytes;
use http_body_util::{BodyExt, Limited};
use hyper::body::{Body, Frame, Incoming, SizeHint};

/// A longer or slower rest is not worth the connection.
const MAX_BYTES: usize = 64 << 10;
const PATIENCE: Duration = Duration::from_millis(200);

/// Where a connection's handlers leave the body that they did not finish.
#[derive(Clone, Default)]
pub struct Unread(Arc<Mutex<Option<Incoming>>>);

/// A body that goes to `Unread` if it is dropped before its end.
pub struct Watched {
    body: Option<Incoming>,
    unread: Unread,
}

impl Unread {
    pub fn watch(&self, body: Incoming) -> Watched {
        Watched { body: Some(body), unread: self.clone() }
    }

    fn replace(&self, body: Option<Incoming>) -> Option<Incoming> {
        std::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), body)
    }

    /// Reads off what is left, and returns whether that reached the end. Reading would invite a client that
    /// `awaits_leave` to send its body, so that one's is left.
    pub async fn discard(&self, awaits_leave: bool) -> bool {
        let Some(body) = self.replace(None) else { return true };
        if awaits_leave || body.size_hint().lower() > MAX_BYTES as u64 {
            return false;
        }
        matches!(tokio::time::timeout(PATIENCE, Limited::new(body, MAX_BYTES).collect()).await, Ok(Ok(_)))
    }
}

impl Body for Watched {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let Some(body) = &mut self.body else { return Poll::Ready(None) };
        let frame = ready!(Pin::new(body).poll_frame(context));
        if frame.is_none() {
            self.body = None;
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.as_ref().is_none_or(Body::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map_or(SizeHint::with_exact(0), Body::size_hint)
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        if !self.is_end_stream() {
            self.unread.replace(self.body.take());
        }
    }
}
