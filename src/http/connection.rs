//! A socket that gives up on a client who is slow to send a request's head, or to take an answer.
//!
//! hyper's own limit on a head also counts the wait between requests, which has to be far longer.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::Sleep;

use super::target::Target;

const READING_HEAD: u8 = 0;
const HANDLING: u8 = 1;
const IDLE: u8 = 2;

/// Where a connection is in its round. A new one is waiting for a head.
#[derive(Clone, Default)]
pub struct Phase(Arc<Round>);

#[derive(Default)]
struct Round {
    step: AtomicU8,
    target: Mutex<Option<Target>>,
}

impl Phase {
    /// Returns the target that was masked in the request's head, if any.
    pub fn handling(&self) -> Option<Target> {
        self.0.step.store(HANDLING, Ordering::Relaxed);
        self.swap_target(None)
    }

    fn swap_target(&self, target: Option<Target>) -> Option<Target> {
        std::mem::replace(&mut self.0.target.lock().unwrap_or_else(PoisonError::into_inner), target)
    }

    pub fn answered(&self) {
        self.0.step.store(IDLE, Ordering::Relaxed);
    }
}

pub struct Impatient {
    socket: TcpStream,
    phase: Phase,
    patience: Duration,
    head_deadline: Option<Pin<Box<Sleep>>>,
    write_deadline: Option<Pin<Box<Sleep>>>,
}

/// Starts the deadline if it is not running, and fails once it has passed.
fn wait<T>(deadline: &mut Option<Pin<Box<Sleep>>>, patience: Duration, context: &mut Context) -> Poll<io::Result<T>> {
    let sleep = deadline.get_or_insert_with(|| Box::pin(tokio::time::sleep(patience)));
    sleep.as_mut().poll(context).map(|()| Err(io::ErrorKind::TimedOut.into()))
}

impl Impatient {
    pub fn new(socket: TcpStream, phase: Phase, patience: Duration) -> Self {
        Self { socket, phase, patience, head_deadline: None, write_deadline: None }
    }
}

impl AsyncRead for Impatient {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let this = &mut *self;
        let (before, phase) = (buffer.filled().len(), this.phase.0.step.load(Ordering::Relaxed));
        let outcome = Pin::new(&mut this.socket).poll_read(context, buffer);
        if phase != HANDLING
            && let Some(target) = Target::mask(&mut buffer.filled_mut()[before..])
        {
            this.phase.swap_target(Some(target));
        }
        match (outcome, phase) {
            (Poll::Pending, READING_HEAD) => wait(&mut this.head_deadline, this.patience, context),
            (Poll::Ready(outcome), IDLE) => {
                this.phase.0.step.store(READING_HEAD, Ordering::Relaxed);
                this.head_deadline = None;
                Poll::Ready(outcome)
            }
            (outcome, _) => outcome,
        }
    }
}

impl AsyncWrite for Impatient {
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
            return wait(&mut this.write_deadline, this.patience, context);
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

impl Impatient {
    /// Reads off what the client is still sending. Closing with it unread would reset the connection,
    /// and the client would lose an answer that came early, such as a 413.
    pub async fn linger(mut self) {
        use tokio::io::{AsyncWriteExt, copy, sink};

        self.socket.shutdown().await.ok();
        tokio::time::timeout(self.patience.min(Duration::from_secs(2)), copy(&mut self.socket, &mut sink())).await.ok();
    }
}
