//! A short cut to the indices of ids that are numbers.

use crate::ranking::IdTable;

/// Most large files number their ids, and an array finds those with no hashing and fewer cache misses.
#[derive(Default)]
pub struct Numbered {
    /// For each number, its index plus one, or 0.
    slots: Vec<u32>,
}

impl Numbered {
    const MAX_DIGITS: usize = 7;

    #[inline]
    pub fn intern(&mut self, id: &str, table: &mut IdTable) -> u32 {
        let Some(number) = Self::number(id) else { return table.intern(id) };
        if number >= self.slots.len() {
            // A few large numbers must not cost a large array.
            if number > 256 * (table.len() + 16) {
                return table.intern(id);
            }
            self.slots.resize(number + 1, 0);
        }
        if self.slots[number] == 0 {
            self.slots[number] = table.intern(id) + 1;
        }
        self.slots[number] - 1
    }

    /// Only for the plain spelling, as `007` is not `7`.
    #[inline]
    fn number(id: &str) -> Option<usize> {
        if !(1..=Self::MAX_DIGITS).contains(&id.len()) || id.starts_with('0') {
            return None;
        }
        id.bytes().try_fold(0, |number, byte| byte.is_ascii_digit().then(|| number * 10 + usize::from(byte - b'0')))
    }
}
