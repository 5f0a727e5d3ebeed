//! A transaction, with the state of the database as it sees it.

use std::sync::Arc;

use super::driver::Statement;
use super::error::{Result, StoreError};
use super::migrate::LATEST_FORMAT;
use super::pool::Pool;
use super::records::Written;
use super::session::Session;
use super::state::{Head, Position, UPDATE_STATE, fresh_stamp, only};

/// What a write has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    #[default]
    None,
    /// It changed only what a fit does not read, such as whether an item is hidden.
    BesideModel,
    OnModel,
}

pub struct Transaction {
    pub session: Session,
    /// It is kept up as rows are written, and stored by `commit`.
    pub head: Head,
    /// While this is `Some`, it gets each record that is written, which saves reading them back.
    pub written: Option<Written>,
    before: Position,
}

impl Transaction {
    fn new(mut session: Session, format: i64, locking: &str) -> Result<Self> {
        let head =
            only(session.fetch(&format!("SELECT {} FROM state {locking}", Head::columns(format)), &[], Head::of)?)?;
        Ok(Self { session, head, written: None, before: head.position })
    }

    pub fn read(pool: &Arc<Pool>, format: i64) -> Result<Self> {
        Self::reading(pool.read()?, format)
    }

    /// Reads the head in a session that has begun its transaction.
    pub fn reading(session: Session, format: i64) -> Result<Self> {
        Self::new(session, format, "")
    }

    pub fn write(writers: &Arc<Pool>) -> Result<Self> {
        Self::locking(writers.write()?)
    }

    /// Takes the lock that puts all changes in one order. On SQLite a session that writes has it already.
    pub fn locking(session: Session) -> Result<Self> {
        let locking = session.either("", "FOR UPDATE");
        let transaction = Self::new(session, LATEST_FORMAT, locking)?;
        if transaction.head.is_of_newer_format() {
            return Err(StoreError::Newer(transaction.head.format));
        }
        Ok(transaction)
    }

    /// What its rows are marked with.
    pub fn revision(&self) -> i64 {
        self.before.revision + 1
    }

    /// Whether nobody else has written since `position`.
    pub fn starts_at(&self, position: Position) -> bool {
        self.before == position
    }

    /// Whether the database has been at `position`, and still knows all that has changed since.
    pub fn descends_from(&mut self, position: Position) -> Result<bool> {
        let stamp = "SELECT stamp FROM commits WHERE revision = ?1";
        Ok(self.starts_at(position)
            || self.session.integer(stamp, &[position.revision.into()])? == Some(position.stamp))
    }

    /// Moves the head on, as the result of one write.
    pub fn advance(&mut self, effect: Effect) {
        let position = &mut self.head.position;
        if effect != Effect::None {
            position.revision += 1;
            position.model_revision += i64::from(effect == Effect::OnModel);
            position.stamp = fresh_stamp();
        }
    }

    /// Stores the head and commits, in one round trip.
    pub fn commit(self) -> Result<Head> {
        let values = self.head.values();
        let before = [self.before.revision.into(), self.before.stamp.into()];
        let mut statements = vec![Statement::new(&UPDATE_STATE, &values)];
        if self.head.position.revision != self.before.revision {
            statements.push(Statement::new("INSERT INTO commits VALUES (?1, ?2)", &before));
        }
        self.session.commit_after(&statements).map(|()| self.head)
    }

    /// Ends a transaction that has written nothing.
    pub fn end(self) -> Result<()> {
        self.session.roll_back()
    }
}
