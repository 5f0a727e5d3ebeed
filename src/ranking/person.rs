use super::History;

/// One person's preference, history and comparisons over the items of a dataset. The default is nobody in particular.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Person {
    items: Vec<u32>,
    values: Vec<f64>,
    scored: bool,
    pub history: History,
    /// Separate rankings as tie groups, best first. They may contradict each other.
    pub comparisons: Vec<Vec<Vec<u32>>>,
}

impl Person {
    /// `entries` are distinct items with finite values, higher being better.
    /// `scored` says that the values lie on the scale that everyone shares, not only in an order.
    pub fn new(entries: Vec<(u32, f64)>, scored: bool) -> Self {
        // Plain integers sort much faster than pairs.
        let mut order: Vec<u64> = entries.iter().zip(0..).map(|(entry, at)| u64::from(entry.0) << 32 | at).collect();
        order.sort_unstable();
        // Adding zero turns -0 into 0, so that the total order on floats ties them.
        let values = order.iter().map(|&key| entries[key as u32 as usize].1 + 0.0).collect();
        Self { items: order.iter().map(|key| (key >> 32) as u32).collect(), values, scored, ..Self::default() }
    }

    /// From tie groups, best first.
    pub fn from_groups(groups: &[Vec<u32>]) -> Self {
        let heights = groups.iter().rev().enumerate();
        Self::new(heights.flat_map(|(at, group)| group.iter().map(move |&item| (item, at as f64))).collect(), false)
    }

    /// Ascending.
    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// In the order of `items`.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn entries(&self) -> impl Iterator<Item = (u32, f64)> {
        self.items.iter().copied().zip(self.values.iter().copied())
    }

    pub fn is_scored(&self) -> bool {
        self.scored
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether they have no ratings and no ranking. They may still have a history or comparisons.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Whether they have rated, ranked or compared anything.
    pub fn has_order(&self) -> bool {
        !self.is_empty() || !self.comparisons.is_empty()
    }

    /// Whether nothing at all is known of them.
    pub fn is_anonymous(&self) -> bool {
        self.is_empty() && self.comparisons.is_empty() && self.history.actions.iter().all(|action| action.weight == 0.0)
    }

    pub fn value_of(&self, item: u32) -> Option<f64> {
        self.items.binary_search(&item).ok().map(|at| self.values[at])
    }

    /// The same preference over only the items that pass `keep`.
    pub fn restricted(&self, keep: impl Fn(u32) -> bool) -> Self {
        Self::new(self.entries().filter(|&(item, _)| keep(item)).collect(), self.scored)
    }

    /// Tie groups, best first.
    pub fn groups(&self) -> Vec<Vec<u32>> {
        let mut entries: Vec<_> = self.entries().collect();
        entries.sort_by(|a, b| b.1.total_cmp(&a.1));
        entries.chunk_by(|a, b| a.1 == b.1).map(|group| group.iter().map(|entry| entry.0).collect()).collect()
    }

    /// The value of each tie group, ascending.
    pub fn distinct_values(&self) -> Vec<f64> {
        let mut values = self.values.clone();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        values
    }
}
