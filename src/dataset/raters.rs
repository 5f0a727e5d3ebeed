use super::Dataset;

/// The ratings turned around: for each item, the users who ranked it, ascending.
#[derive(Debug)]
pub struct Raters {
    starts: Vec<usize>,
    users: Vec<u32>,
}

impl Raters {
    pub(super) fn new(dataset: &Dataset) -> Self {
        let mut starts = vec![0];
        for &count in dataset.item_counts() {
            starts.push(starts[starts.len() - 1] + count as usize);
        }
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
