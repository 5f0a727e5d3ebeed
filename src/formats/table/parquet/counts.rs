//! Checks the counts in each page, for which the crate allocates before it has seen that many values.

use std::sync::Arc;

use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescriptor;

use super::bounds::Budget;

/// Writers stop at about 20,000 rows a page, or 1 MiB.
const MAX_PAGE_VALUES: u32 = 1 << 26;

pub struct Checked<R> {
    pages: R,
    /// How many lists of levels come before a page's values.
    levels: usize,
    budget: Arc<Budget>,
}

impl<R> Checked<R> {
    pub fn new(pages: R, column: &ColumnDescriptor, budget: Arc<Budget>) -> Self {
        let levels = usize::from(column.max_rep_level() > 0) + usize::from(column.max_def_level() > 0);
        Self { pages, levels, budget }
    }
}

pub fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1;
    Some(bytes.split_off(..length)?.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}

/// Passes over a list in DELTA_BINARY_PACKED, unless it is damaged or states more than `max_values` values.
fn skip_deltas(bytes: &mut &[u8], max_values: u32) -> Option<()> {
    let block = varint(bytes)?;
    let parts = varint(bytes)?;
    let count = varint(bytes)?;
    let _first = varint(bytes)?;
    if count > max_values.into() || block > MAX_PAGE_VALUES.into() {
        return None;
    }
    let part = block.checked_div(parts)?;
    let mut left = count.saturating_sub(1);
    while left > 0 {
        varint(bytes)?;
        for &width in bytes.split_off(..usize::try_from(parts).ok()?)? {
            let size = if left > 0 { u64::from(width) * part / 8 } else { 0 };
            *bytes = bytes.get(size as usize..).unwrap_or_default();
            left = left.saturating_sub(part);
        }
    }
    Some(())
}

/// `None` if a count is more than the page can hold.
fn check(page: &Page, levels: usize) -> Option<()> {
    let mut bytes = &page.buffer()[..];
    let count = page.num_values();
    let lists = match page.encoding() {
        _ if page.is_dictionary_page() => return (count as usize <= bytes.len() + 1).then_some(()),
        _ if count > MAX_PAGE_VALUES => return None,
        Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
        Encoding::DELTA_BYTE_ARRAY => 2,
        _ => return Some(()),
    };
    match *page {
        Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
            bytes.split_off(..def_levels_byte_len as usize + rep_levels_byte_len as usize)?;
        }
        Page::DataPage { def_level_encoding, rep_level_encoding, .. } => {
            for encoding in [def_level_encoding, rep_level_encoding].into_iter().take(levels) {
                if encoding != Encoding::RLE {
                    return None;
                }
                let length = u32::from_le_bytes(*bytes.first_chunk()?);
                bytes.split_off(..4 + length as usize)?;
            }
        }
        Page::DictionaryPage { .. } => {}
    }
    (0..lists).try_for_each(|_| if bytes.is_empty() { Some(()) } else { skip_deltas(&mut bytes, count) })
}

impl<R: PageReader> Iterator for Checked<R> {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl<R: PageReader> PageReader for Checked<R> {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(page) = self.pages.get_next_page()? else { return Ok(None) };
        check(&page, self.levels).ok_or_else(|| ParquetError::General("a page miscounts its values".to_owned()))?;
        self.budget.spend(page.num_values().into())?;
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_must_fit_its_page() {
        let dictionary = |num_values| Page::DictionaryPage {
            buf: vec![0; 8].into(),
            num_values,
            encoding: Encoding::PLAIN,
            is_sorted: false,
        };
        assert_eq!([2, 1 << 30].map(|count| check(&dictionary(count), 0).is_some()), [true, false]);
        // Blocks of 128 in 4 parts, with two values that are all 0, and then the head of a second list.
        let deltas = |count: u8| Page::DataPage {
            buf: vec![0x80, 1, 4, 2, 0, 0, 0, 0, 0, 0, 0x80, 1, 4, count, 0].into(),
            num_values: 2,
            encoding: Encoding::DELTA_BYTE_ARRAY,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        assert_eq!([1, 127].map(|count| check(&deltas(count), 0).is_some()), [true, false]);
    }
}
