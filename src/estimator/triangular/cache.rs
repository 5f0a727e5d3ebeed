use std::hash::Hash;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use dashmap::DashMap;

/// Builds each value once, and keeps the `CAPACITY` most recently used.
pub struct Cache<K, V, const CAPACITY: usize> {
    slots: DashMap<K, Slot<V>>,
    clock: AtomicU64,
}

struct Slot<V> {
    used: u64,
    value: Arc<OnceLock<Arc<V>>>,
}

impl<K: Eq + Hash, V, const CAPACITY: usize> Default for Cache<K, V, CAPACITY> {
    fn default() -> Self {
        Self { slots: DashMap::with_shard_amount(2), clock: AtomicU64::new(0) }
    }
}

impl<K: Eq + Hash, V, const CAPACITY: usize> Cache<K, V, CAPACITY> {
    pub fn get(&self, key: K, build: impl FnOnce() -> V) -> Arc<V> {
        let used = self.clock.fetch_add(1, Ordering::Relaxed);
        // The map's lock is released before the build, so a slow one holds up only those who want the same key.
        let value = {
            let mut slot = self.slots.entry(key).or_insert_with(|| Slot { used, value: Arc::default() });
            slot.used = used;
            Arc::clone(&slot.value)
        };
        while self.slots.len() > CAPACITY {
            let oldest = self.slots.iter().map(|slot| slot.used).min();
            self.slots.retain(|_, slot| Some(slot.used) != oldest);
        }
        Arc::clone(value.get_or_init(|| Arc::new(build())))
    }

    pub fn holds(&self, key: &K) -> bool {
        self.slots.get(key).is_some_and(|slot| slot.value.get().is_some())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recently_used_value_goes() {
        let cache = Cache::<u8, u8, 2>::default();
        let values = [(1, 10), (2, 20), (1, 99), (3, 30)].map(|(key, value)| *cache.get(key, || value));
        assert_eq!(values, [10, 20, 10, 30]);
        assert_eq!([1, 2, 3].map(|key| cache.holds(&key)), [true, false, true]);
    }
}
