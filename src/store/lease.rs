//! The lease that lets one process at a time fit.
//!
//! It ends at once when its holder dies, and after the stall time when its holder falls silent. It only saves work:
//! the fence in `save_model` is what keeps a holder who has lost it from doing harm.

use std::fs::{File, TryLockError};
use std::time::{Duration, SystemTime};

use super::error::{Result, StoreError};
use super::open::Store;
use super::pool::Session;

/// An advisory lock for each schema's tables. It ends with its transaction, which the server ends if it stays idle.
const TRY_LOCK: &str = "SELECT pg_try_advisory_xact_lock(1918987883, 'state'::regclass::oid::int)::int";

pub struct Lease {
    hold: Hold,
    between_renewals: Duration,
}

enum Hold {
    /// A locked file, whose time of change is the sign of life. `None` where no such file can be made.
    File(Option<File>),
    Transaction(Box<Session>),
}

impl Store {
    /// `None` while another process is fitting.
    pub async fn try_lease(&self) -> Result<Option<Lease>> {
        let patience = self.writers.patience;
        let hold = if let Some(database) = &self.file {
            let file = File::options().create(true).append(true).open(database.beside(".lock")).ok();
            // On a file system with no locks, two processes can at worst both fit.
            if let Some(file) = &file
                && matches!(file.try_lock(), Err(TryLockError::WouldBlock))
                && file.metadata()?.modified()?.elapsed().is_ok_and(|silence| silence < patience.0)
            {
                return Ok(None);
            }
            Hold::File(file)
        } else {
            let mut session = self.writers.write().await?;
            if session.integer(TRY_LOCK, &[]).await? != Some(1) {
                return session.roll_back().await.map(|()| None);
            }
            Hold::Transaction(Box::new(session))
        };
        let mut lease = Lease { hold, between_renewals: patience.brief() };
        lease.renew().await.map(|()| Some(lease))
    }
}

impl Lease {
    async fn renew(&mut self) -> Result<()> {
        match &mut self.hold {
            Hold::File(file) => {
                // Only a file's owner may set its time. The lock still holds without it, for the stall time.
                file.iter().for_each(|file| drop(file.set_modified(SystemTime::now())));
                Ok(())
            }
            Hold::Transaction(session) => session.script("SELECT 1").await,
        }
    }

    /// Renews the lease until `work` ends, and then gives it up. If it is lost, `on_loss` is told and the work goes on.
    pub async fn during<T>(mut self, work: impl Future<Output = T>, on_loss: impl FnOnce(StoreError)) -> T {
        let renewing = async {
            loop {
                tokio::time::sleep(self.between_renewals).await;
                if let Err(error) = self.renew().await {
                    on_loss(error);
                    return std::future::pending().await;
                }
            }
        };
        let outcome = tokio::select! { outcome = work => outcome, never = renewing => never };
        self.release().await;
        outcome
    }

    /// Dropping it ends it too, but at the cost of its connection.
    pub async fn release(self) {
        if let Hold::Transaction(mut session) = self.hold {
            session.limit = self.between_renewals;
            session.roll_back().await.ok();
        }
    }
}
