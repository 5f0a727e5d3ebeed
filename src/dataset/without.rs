//! The stated preferences, as though nobody had given any of some items.

use super::Dataset;

impl Dataset {
    /// Users and items keep their indices. It is for the estimators, so it has no events and no item has any text.
    pub fn preferences_without(&self, is_removed: &[bool]) -> Self {
        let is_kept = |item: &u32| !is_removed[*item as usize];
        let mut kept = Self {
            users: self.users.clone(),
            catalogue: self.catalogue.without_text(),
            scale: self.scale.clone(),
            traits: self.traits.clone(),
            item_counts: reset(&self.item_counts, is_removed, 0),
            ..Self::default()
        };
        let rating_count = kept.item_counts.iter().map(|&count| count as usize).sum::<usize>().min(self.rating_count());
        kept.items.reserve_exact(rating_count);
        kept.levels.reserve_exact(rating_count);
        for user in 0..self.user_count() as u32 {
            let row = self.row(user);
            for (item, &level) in row.items.iter().zip(row.levels) {
                if is_kept(item) {
                    kept.items.push(*item);
                    kept.levels.push(level);
                }
            }
            kept.ends.push(kept.items.len());
            if self.favourite_count() > 0 {
                kept.tops.push(self.top(user).iter().copied().filter(is_kept));
            }
            for comparison in self.comparisons(user) {
                let mut groups = comparison.groups();
                for group in &mut groups {
                    group.retain(is_kept);
                }
                groups.retain(|group| !group.is_empty());
                if groups.iter().map(Vec::len).sum::<usize>() > 1 {
                    kept.comparisons.push(&groups);
                }
            }
            if self.comparison_count() > 0 {
                kept.comparisons.user_ends.push(kept.comparisons.len());
            }
        }
        kept
    }
}

/// A value for each item, with `blank` in place of that of each removed one.
pub fn reset<T: Copy>(values: &[T], is_removed: &[bool], blank: T) -> Vec<T> {
    values.iter().zip(is_removed).map(|(&value, &is_removed)| if is_removed { blank } else { value }).collect()
}
