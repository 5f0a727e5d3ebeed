//! A socket that gives up on a client who is slow to send a request's head, or to take an answer.
//!
//! hyper's own limit on a head also counts the wait between requests, which has to be far longer.

use std::borrow::Cow;
use std::io::{self, IoSlice};
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::Bytes;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::Sleep;

use super::target::Escaper;

/// hyper grows a connection's buffer while reads fill it, and keeps it for as long as the connection lasts.
const MAX_READ_BYTES: usize = 16 << 10;

const READING_HEAD: u8 = 0;
const HANDLING: u8 = 1;
const IDLE: u8 = 2;

/// Where a connection is in its round. A new one is waiting for a head.
#[derive(Clone, Default)]
pub struct Phase(Arc<AtomicU8>);

impl Phase {
    pub fn handling(&self) {
        self.0.store(HANDLING, Ordering::Relaxed);
    }

    pub fn answered(&self) {
        self.0.store(IDLE, Ordering::Relaxed);
    }
}

pub struct TimedSocket {
    socket: TcpStream,
    phase: Phase,
    timeout: Duration,
    head_deadline: Option<Pin<Box<Sleep>>>,
    write_deadline: Option<Pin<Box<Sleep>>>,
    escaper: Escaper,
    /// Bytes that grew when they were escaped, and that the reader has yet to take.
    escaped: Bytes,
}

/// Starts the deadline if it is not running, and fails once it has passed.
fn wait<T>(deadline: &mut Option<Pin<Box<Sleep>>>, timeout: Duration, context: &mut Context) -> Poll<io::Result<T>> {
    let sleep = deadline.get_or_insert_with(|| Box::pin(tokio::time::sleep(timeout)));
    sleep.as_mut().poll(context).map(|()| Err(io::ErrorKind::TimedOut.into()))
}

impl TimedSocket {
    pub fn new(socket: TcpStream, phase: Phase, timeout: Duration) -> Self {
        let escaper = Escaper::default();
        Self { socket, phase, timeout, head_deadline: None, write_deadline: None, escaper, escaped: Bytes::new() }
    }

    fn poll_escaped(&mut self, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        if self.escaped.is_empty() {
            let mut space = [MaybeUninit::uninit(); MAX_READ_BYTES];
            let mut read = ReadBuf::uninit(&mut space[..buffer.remaining().min(MAX_READ_BYTES)]);
            ready!(Pin::new(&mut self.socket).poll_read(context, &mut read))?;
            let Cow::Owned(escaped) = self.escaper.escape(read.filled()) else {
                buffer.put_slice(read.filled());
                return Poll::Ready(Ok(()));
            };
            self.escaped = escaped.into();
        }
        buffer.put_slice(&self.escaped.split_to(self.escaped.len().min(buffer.remaining())));
        Poll::Ready(Ok(()))
    }

    /// Reads off what the client is still sending. Closing with it unread would reset the connection,
    /// and the client would lose an answer that came early, such as a 413.
    pub async fn linger(mut self) {
        use tokio::io::{AsyncWriteExt, copy, sink};

        self.socket.shutdown().await.ok();
        tokio::time::timeout(self.timeout.min(Duration::from_secs(2)), copy(&mut self.socket, &mut sink())).await.ok();
    }
}

impl AsyncRead for TimedSocket {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let this = &mut *self;
        match (this.poll_escaped(context, buffer), this.phase.0.load(Ordering::Relaxed)) {
            (Poll::Pending, READING_HEAD) => wait(&mut this.head_deadline, this.timeout, context),
            (Poll::Ready(outcome), IDLE) => {
                this.phase.0.store(READING_HEAD, Ordering::Relaxed);
                this.head_deadline = None;
                Poll::Ready(outcome)
            }
            (outcome, _) => outcome,
        }
    }
}

impl AsyncWrite for TimedSocket {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let this = &mut *self;
        let written = Pin::new(&mut this.socket).poll_write_vectored(context, slices);
        if written.is_pending() {
            return wait(&mut this.write_deadline, this.timeout, context);
        }
        this.write_deadline = None;
        written
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
