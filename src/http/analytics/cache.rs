//! The latest answers of the analyses.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use super::answer::Rendered;

const MAX_BYTES: usize = 32 << 20;
const MAX_ANSWERS: usize = 256;

#[derive(Default)]
pub struct Cache {
    /// The most recently used first.
    answers: Mutex<VecDeque<(String, Rendered)>>,
}

impl Cache {
    pub(super) fn get(&self, key: &str) -> Option<Rendered> {
        let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        let at = answers.iter().position(|entry| entry.0 == key)?;
        let entry = answers.remove(at)?;
        answers.push_front(entry);
        Some(answers[0].1.clone())
    }

    pub(super) fn insert(&self, key: String, answer: Rendered) {
        let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        answers.push_front((key, answer));
        let mut bytes = 0;
        let mut count = 0;
        answers.retain(|(key, answer)| {
            let size = key.len() + answer.body.len();
            let fits = bytes + size <= MAX_BYTES && count < MAX_ANSWERS;
            if fits {
                bytes += size;
                count += 1;
            }
            fits
        });
    }
}

#[cfg(test)]
mod tests {
    use super::super::answer::Answer;
    use super::super::sheet::Sheet;
    use super::*;

    impl Answer for String {
        const NAME: &str = "text";

        fn sheet(&self) -> Sheet {
            Sheet::new([self.as_str()])
        }
    }

    #[test]
    fn the_least_recently_used_answer_makes_room() {
        let cache = Cache::default();
        let large = Rendered::new(&"x".repeat(MAX_BYTES / 3), None).unwrap();
        cache.insert("a".into(), large.clone());
        cache.insert("b".into(), large.clone());
        assert!(cache.get("a").is_some());
        cache.insert("c".into(), large);
        assert_eq!(["a", "b", "c"].map(|key| cache.get(key).is_some()), [true, false, true]);
    }
}
