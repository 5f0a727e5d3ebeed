//! The size of the generated data, and its planted groups.

use std::io;

const MAX_USERS: usize = 100_000_000;
const MAX_ITEMS: usize = 10_000_000;

/// Users and items have the ids `1` to `users` and `1` to `items`.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub users: usize,
    pub items: usize,
    /// The total over all users, which is met exactly.
    pub ratings: u64,
    /// With fewer items than this, each item is a group.
    pub groups: usize,
    pub seed: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum GenerateError {
    #[error("the number of {what} must be from 1 to {max}, not {given}")]
    OutOfRange { what: &'static str, max: usize, given: usize },
    #[error(
        "{users} users, who each rate from 1 to {items} items, give from {users} to {} ratings in total, not {ratings}",
        users * items
    )]
    Infeasible { users: u64, items: u64, ratings: u64 },
    #[error("cannot write the generated data: {0}")]
    Write(#[from] io::Error),
}

impl Default for Plan {
    fn default() -> Self {
        Self { users: 1500, items: 300, ratings: 60_000, groups: 6, seed: 1 }
    }
}

impl Plan {
    /// The planted group, from 0, or `None` if the plan has no such item.
    #[cfg(test)]
    pub fn group_of_item(&self, id: &str) -> Option<usize> {
        self.group_among(self.items, id)
    }

    /// The planted group, from 0, or `None` if the plan has no such user.
    #[cfg(test)]
    pub fn group_of_user(&self, id: &str) -> Option<usize> {
        self.group_among(self.users, id)
    }

    #[cfg(test)]
    fn group_among(&self, count: usize, id: &str) -> Option<usize> {
        id.parse().ok().filter(|number| (1..=count).contains(number)).map(|number| self.group_at(number - 1))
    }

    pub(super) fn group_count(&self) -> usize {
        self.groups.min(self.items)
    }

    /// Users and items are dealt to the groups in turn.
    pub(super) fn group_at(&self, position: usize) -> usize {
        position % self.group_count()
    }

    pub fn check(&self) -> Result<(), GenerateError> {
        let counts =
            [("users", self.users, MAX_USERS), ("items", self.items, MAX_ITEMS), ("groups", self.groups, MAX_ITEMS)];
        if let Some(&(what, given, max)) = counts.iter().find(|(_, given, max)| !(1..=*max).contains(given)) {
            return Err(GenerateError::OutOfRange { what, max, given });
        }
        let users = self.users as u64;
        let items = self.items as u64;
        let ratings = self.ratings;
        if !(users..=users * items).contains(&ratings) {
            return Err(GenerateError::Infeasible { users, items, ratings });
        }
        Ok(())
    }
}
