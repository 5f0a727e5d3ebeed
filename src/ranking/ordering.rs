/// Tie groups, best first, standing for every permutation that agrees with them.
#[derive(Clone, Debug, PartialEq)]
pub struct Ordering<T = u32> {
    pub groups: Vec<Vec<T>>,
    /// The group that also holds `*`: every item that this ordering does not name.
    pub rest: Option<usize>,
}

impl<T> Ordering<T> {
    pub fn new(groups: Vec<Vec<T>>) -> Self {
        Self { groups, rest: None }
    }

    /// Each item above the next, with no ties.
    pub fn chain(items: impl IntoIterator<Item = T>) -> Self {
        Self::new(items.into_iter().map(|item| vec![item]).collect())
    }

    pub fn named(&self) -> impl Iterator<Item = &T> {
        self.groups.iter().flatten()
    }

    pub fn try_map<U, E>(&self, mut convert: impl FnMut(&T) -> Result<U, E>) -> Result<Ordering<U>, E> {
        let groups = self.groups.iter().map(|group| group.iter().map(&mut convert).collect());
        Ok(Ordering { groups: groups.collect::<Result<_, E>>()?, rest: self.rest })
    }
}
