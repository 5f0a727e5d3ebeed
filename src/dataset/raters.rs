use super::Dataset;

/// The ratings turned around: for each item, the users who ranked it, ascending.
#[derive(Debug)]
pub struct Raters {
    starts: Vec<usize>,
    users: Vec<u32>,
}

impl Raters {
    pub(super) fn new(dataset: &Dataset) -> Self {
        // Counted here, since a sample's `item_counts` are everybody's.
        let mut starts = vec![0; dataset.item_count() + 1];
        dataset.rows().flat_map(|row| row.items).for_each(|&item| starts[item as usize + 1] += 1);
        (1..starts.len()).for_each(|item| starts[item] += starts[item - 1]);
        let (mut next, mut users) = (starts.clone(), vec![0; dataset.rating_count()]);
        for (user, row) in dataset.rows().enumerate() {
            for &item in row.items {
                users[next[item as usize]] = user as u32;
                next[item as usize] += 1;
            }
        }
        Self { starts, users }
    }

    pub fn of(&self, item: u32) -> &[u32] {
        &self.users[self.starts[item as usize]..self.starts[item as usize + 1]]
    }
}
