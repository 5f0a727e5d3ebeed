//! Gathers the rows of each task, which may lie anywhere in the file, into one comparison.

use hashbrown::{HashMap, HashSet};

use crate::formats::ReadError;
use crate::formats::collector::{Collector, require_id};
use crate::formats::numbers::is_not_available;
use crate::ranking::Profile;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Task {
    pub user: Option<String>,
    pub name: String,
}

#[derive(Default)]
pub struct Tasks {
    /// Each task's position in `values`.
    positions: HashMap<Task, usize>,
    values: Vec<Vec<(u32, f64)>>,
    rows: u64,
}

impl Tasks {
    /// `value` is higher for a better item.
    pub fn add(&mut self, task: Task, item: &str, value: f64, collector: &mut Collector) -> Result<(), ReadError> {
        task.user.iter().try_for_each(|user| require_id("user", user))?;
        let item = collector.item(item)?;
        self.rows += 1;
        collector.require_room(self.rows, u64::MAX, "compared items")?;
        let at = *self.positions.entry(task).or_insert(self.values.len());
        self.values.resize_with(self.positions.len(), Vec::new);
        self.values[at].push((item, value));
        Ok(())
    }

    pub fn finish(&mut self, collector: &mut Collector) -> Result<(), ReadError> {
        let mut tasks: Vec<(Task, usize)> = self.positions.drain().collect();
        tasks.sort_unstable_by_key(|task| task.1);
        for ((task, _), mut values) in tasks.into_iter().zip(self.values.drain(..)) {
            // An item that is there twice keeps the better place.
            values.sort_by(|a, b| b.1.total_cmp(&a.1));
            let mut seen = HashSet::new();
            values.retain(|entry| seen.insert(entry.0));
            if values.iter().all(|entry| entry.1 == values[0].1) {
                collector.report.skipped.undecided += 1;
            } else {
                collector.comparison(task.user.as_deref(), values, 1)?;
            }
        }
        Ok(())
    }
}

/// Adds the tasks of one row, each as tie groups of distinct items, best first. With no user the row is a person.
pub fn add_row(user: Option<&str>, mut tasks: Vec<Vec<Vec<&str>>>, collector: &mut Collector) -> Result<(), ReadError> {
    tasks.iter().flatten().flatten().try_for_each(|item| require_id("item", item))?;
    let asked = tasks.len();
    tasks.iter_mut().for_each(|groups| groups.retain(|group| !group.is_empty()));
    tasks.retain(|groups| groups.len() > 1);
    collector.report.skipped.undecided += asked - tasks.len();
    if tasks.is_empty() {
        return Ok(());
    }
    let owned = |group: Vec<&str>| group.into_iter().map(str::to_owned).collect();
    let comparisons = tasks.into_iter().map(|groups| groups.into_iter().map(owned).collect()).collect();
    collector.profile(user.filter(|user| !is_not_available(user)), Profile { comparisons, ..Profile::default() })
}
