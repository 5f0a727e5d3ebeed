//! Gathers the rows of each task, which may lie anywhere in the file, into one comparison.

use hashbrown::HashMap;

use crate::formats::ReadError;
use crate::formats::collector::{Collector, require_id};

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
            let mut seen = hashbrown::HashSet::new();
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
