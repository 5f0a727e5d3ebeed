use std::borrow::Cow;

use super::Dataset;

/// The ratings turned around: for each item, the users who ranked or compared it, ascending.
#[derive(Debug)]
pub struct Raters {
    starts: Vec<usize>,
    users: Vec<u32>,
}

impl Dataset {
    /// What a user has rated, ranked or compared, ascending.
    fn ordered_items(&self, user: u32) -> Cow<'_, [u32]> {
        let mut items = Cow::Borrowed(self.row(user).items);
        if self.comparisons(user).len() > 0 {
            let all = items.to_mut();
            all.extend(self.comparisons(user).flat_map(|comparison| comparison.items));
            all.sort_unstable();
            all.dedup();
        }
        items
    }
}

impl Raters {
    pub(super) fn new(dataset: &Dataset) -> Self {
        let users = || 0..dataset.user_count() as u32;
        // Counted here, since a sample's `item_counts` are everybody's.
        let mut starts = vec![0; dataset.item_count() + 1];
        users().for_each(|user| dataset.ordered_items(user).iter().for_each(|&item| starts[item as usize + 1] += 1));
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let (mut next, mut raters) = (starts.clone(), vec![0; starts[dataset.item_count()]]);
        for user in users() {
            for &item in dataset.ordered_items(user).iter() {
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
