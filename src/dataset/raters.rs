use std::borrow::Cow;

/// The ratings turned around: for each item, the users who ranked or compared it, ascending.
#[derive(Debug)]
pub struct Raters {
    starts: Vec<usize>,
    users: Vec<u32>,
}

impl Raters {
    pub(super) fn new<'a>(user_count: usize, item_count: usize, items: impl Fn(u32) -> Cow<'a, [u32]>) -> Self {
        let users = || 0..user_count as u32;
        // Counted here, since a sample's `item_counts` are everybody's.
        let mut starts = vec![0; item_count + 1];
        users().for_each(|user| items(user).iter().for_each(|&item| starts[item as usize + 1] += 1));
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let (mut next, mut raters) = (starts.clone(), vec![0; starts[item_count]]);
        for user in users() {
            for &item in items(user).iter() {
                raters[next[item as usize]] = user;
                next[item as usize] += 1;
            }
        }
        Self { starts, users: raters }
    }

    pub fn of(&self, item: u32) -> &[u32] {
        &self.users[self.starts[item as usize]..self.starts[item as usize + 1]]
    }
}
