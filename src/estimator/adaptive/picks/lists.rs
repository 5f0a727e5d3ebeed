//! Lists of indices in one array.

#[derive(Default)]
pub struct Lists {
    pub values: Vec<u32>,
    ends: Vec<usize>,
}

impl Lists {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn span(&self, list: usize) -> std::ops::Range<usize> {
        list.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[list]
    }

    pub fn of(&self, list: usize) -> &[u32] {
        &self.values[self.span(list)]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|list| self.of(list))
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.values.extend(list);
        self.ends.push(self.values.len());
    }

    /// The same lists with each value's entry of `numbers` in its place, and each ascending.
    pub fn renumbered(&self, numbers: &[u32]) -> Self {
        let mut values: Vec<u32> = self.values.iter().map(|&value| numbers[value as usize]).collect();
        (0..self.len()).for_each(|list| values[self.span(list)].sort_unstable());
        Self { values, ends: self.ends.clone() }
    }

    /// For each value below `width`, the `label` of every place where it stands. That gets the list and the position.
    pub fn invert(&self, width: usize, label: impl Fn(usize, usize) -> u32) -> Self {
        let mut ends = vec![0; width];
        self.values.iter().for_each(|&value| ends[value as usize] += 1);
        ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        let mut values = vec![0; self.values.len()];
        for list in 0..self.len() {
            for at in self.span(list) {
                let end = &mut ends[self.values[at] as usize];
                values[*end] = label(list, at);
                *end += 1;
            }
        }
        Self { values, ends }
    }
}
