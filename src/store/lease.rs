//! The leases that let one process at a time fit, and one stage an import.
//!
//! A lease ends at once when its holder dies, and after the stall time when its holder falls silent. It only saves
//! work: the fences in `save_model` and in an import's steps are what keep a holder who has lost it from doing harm.

use std::fs::{File, TryLockError};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, SystemTime};

use super::error::{Result, StoreError};
use super::open::Store;
use super::session::Session;

#[derive(Clone, Copy)]
pub enum Purpose {
    Fit,
    Import,
}

impl Purpose {
    /// The ending of SQLite's lock file, and the key of PostgreSQL's advisory lock.
    fn names(self) -> (&'static str, i32) {
        match self {
            Self::Fit => (".lock", 1_918_987_885),
            Self::Import => (".import.lock", 1_918_987_886),
        }
    }
}

pub struct Lease {
    hold: Hold,
    between_renewals: Duration,
}

enum Hold {
    /// A locked file, whose time of change is the sign of life. `None` where no such file can be made.
    File(Option<File>),
    /// An advisory lock for each schema's tables. It ends with its transaction, which the server ends if it stays idle.
    Transaction(Session),
}

impl Store {
    /// `None` while another holds it.
    pub fn try_lease(&self, purpose: Purpose) -> Result<Option<Lease>> {
        let patience = self.writers.patience;
        let (ending, key) = purpose.names();
        let hold = if let Some(database) = &self.file {
            let file = File::options().create(true).append(true).open(database.beside(ending)).ok();
            // On a file system with no locks, two processes can at worst both do the work.
            if let Some(file) = &file
                && matches!(file.try_lock(), Err(TryLockError::WouldBlock))
                && !file.metadata()?.modified()?.elapsed().is_ok_and(|silence| silence >= patience.0)
            {
                return Ok(None);
            }
            Hold::File(file)
        } else {
            let mut session = self.writers.write()?;
            let lock = format!("SELECT pg_try_advisory_xact_lock({key}, 'state'::regclass::oid::int)::int");
            if session.integer(&lock, &[])? != Some(1) {
                return session.roll_back().map(|()| None);
            }
            Hold::Transaction(session)
        };
        let mut lease = Lease { hold, between_renewals: patience.brief() };
        lease.renew().map(|()| Some(lease))
    }
}

impl Lease {
    fn renew(&mut self) -> Result<()> {
        match &mut self.hold {
            Hold::File(file) => {
                // Only a file's owner may set its time. The lock still holds without it, for the stall time.
                file.iter().for_each(|file| drop(file.set_modified(SystemTime::now())));
                Ok(())
            }
            Hold::Transaction(session) => session.script("SELECT 1"),
        }
    }

    /// Renews the lease until `work` ends, and then gives it up. If it is lost, `on_loss` is told and the work goes on.
    pub fn during<T>(mut self, work: impl FnOnce() -> T, on_loss: impl FnOnce(StoreError) + Send) -> T {
        let (working, ended) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while ended.recv_timeout(self.between_renewals) == Err(RecvTimeoutError::Timeout) {
                    if let Err(error) = self.renew() {
                        return on_loss(error);
                    }
                }
                self.release();
            });
            let _working = working;
            work()
        })
    }

    /// Dropping it ends it too, but at the cost of its connection.
    pub fn release(self) {
        if let Hold::Transaction(mut session) = self.hold {
            session.limits.progress = self.between_renewals;
            session.roll_back().ok();
        }
    }
}
