//! A vector in shared pages. A clone shares them all, and a change copies only the page that it touches.

use std::ops::Index;
use std::sync::{Arc, OnceLock};

/// A page that grows past this is split in two.
const MAX_PAGE_LENGTH: usize = 256;

/// Each page can cache an `S` that is derived from its values.
pub struct PagedVec<T, S = ()> {
    /// None is empty.
    pages: Vec<Arc<Page<T, S>>>,
    /// The position of each page's first value.
    starts: Vec<usize>,
    len: usize,
}

pub struct Page<T, S> {
    pub values: Vec<T>,
    /// A change to the page empties it.
    pub cache: OnceLock<S>,
}

impl<T, S> Page<T, S> {
    fn shared(values: Vec<T>) -> Arc<Self> {
        Arc::new(Self { values, cache: OnceLock::new() })
    }
}

impl<T, S> PagedVec<T, S> {
    /// All in one page of any length, which suits values that will not change.
    pub fn in_one_page(values: Vec<T>) -> Self {
        if values.is_empty() {
            return Self::default();
        }
        Self { len: values.len(), pages: vec![Page::shared(values)], starts: vec![0] }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn pages(&self) -> impl Iterator<Item = &Page<T, S>> {
        self.pages.iter().map(Arc::as_ref)
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.pages().flat_map(|page| &page.values)
    }

    /// As `slice::partition_point`.
    pub fn partition_point(&self, is_before: impl Fn(&T) -> bool) -> usize {
        let Some(page) = self.pages.partition_point(|page| is_before(&page.values[0])).checked_sub(1) else { return 0 };
        self.starts[page] + self.pages[page].values.partition_point(is_before)
    }

    /// The page that holds a position, and the place in it.
    fn locate(&self, at: usize) -> (usize, usize) {
        let page = self.starts.partition_point(|&start| start <= at) - 1;
        (page, at - self.starts[page])
    }
}

impl<T: Clone, S> PagedVec<T, S> {
    pub fn insert(&mut self, at: usize, value: T) {
        if self.pages.is_empty() {
            *self = Self::in_one_page(vec![value]);
            return;
        }
        let (page, place) = self.locate(at);
        let mut values = self.pages[page].values.clone();
        values.insert(place, value);
        self.replace_page(page, values);
    }

    pub fn remove(&mut self, at: usize) -> T {
        let (page, place) = self.locate(at);
        let mut values = self.pages[page].values.clone();
        let value = values.remove(place);
        self.replace_page(page, values);
        value
    }

    fn replace_page(&mut self, page: usize, mut values: Vec<T>) {
        if values.len() > MAX_PAGE_LENGTH {
            self.pages.insert(page + 1, Page::shared(values.split_off(values.len() / 2)));
        }
        if values.is_empty() {
            self.pages.remove(page);
        } else {
            self.pages[page] = Page::shared(values);
        }
        self.starts.clear();
        self.len = 0;
        for page in &self.pages {
            self.starts.push(self.len);
            self.len += page.values.len();
        }
    }
}

impl<T, S> Default for PagedVec<T, S> {
    fn default() -> Self {
        Self { pages: Vec::new(), starts: Vec::new(), len: 0 }
    }
}

impl<T, S> Clone for PagedVec<T, S> {
    fn clone(&self) -> Self {
        Self { pages: self.pages.clone(), starts: self.starts.clone(), len: self.len }
    }
}

impl<T, S> Index<usize> for PagedVec<T, S> {
    type Output = T;

    fn index(&self, at: usize) -> &T {
        let (page, place) = self.locate(at);
        &self.pages[page].values[place]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Random;

    #[test]
    fn it_agrees_with_a_plain_vector_as_it_grows_and_empties() {
        let mut random = Random::keyed(&[1]);
        let mut paged = PagedVec::<usize>::default();
        let mut plain = Vec::new();
        for _ in 0..2000 {
            let value = random.below(1500);
            let at = paged.partition_point(|&other| other < value);
            assert_eq!(at, plain.partition_point(|&other| other < value));
            paged.insert(at, value);
            plain.insert(at, value);
        }
        while !plain.is_empty() {
            assert!(paged.iter().eq(&plain) && paged.len() == plain.len());
            let at = random.below(plain.len());
            assert_eq!(paged[at], plain[at]);
            assert_eq!(paged.remove(at), plain.remove(at));
        }
        assert_eq!(paged.pages().count(), 0);
    }

    #[test]
    fn a_change_leaves_a_clone_and_the_other_pages_as_they_were() {
        let mut paged = PagedVec::<usize, usize>::default();
        for value in 0..3000 {
            paged.insert(value, value);
        }
        for page in paged.pages() {
            page.cache.set(page.values.len()).unwrap();
        }
        let before = paged.clone();
        paged.remove(1000);
        assert!(before.iter().copied().eq(0..3000));
        let changed: Vec<_> = paged.pages().filter(|page| page.cache.get().is_none()).collect();
        assert!(changed.len() == 1 && changed[0].values.len() <= MAX_PAGE_LENGTH);
    }
}
