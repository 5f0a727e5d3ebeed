//! An item's title, tags and description as a set of terms, in any script.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::dataset::Item;

/// The rest of a long description says little more about what the item is.
const MAX_SYMBOLS: usize = 1500;
const WORD: u64 = 0;
const TAG: u64 = 1;

/// Thai, Lao, Tibetan, Myanmar, Khmer, kana, Han and Hangul, whose words have no spaces between them or take particles.
fn runs_together(symbol: char) -> bool {
    matches!(u32::from(symbol),
        0x0E00..=0x109F | 0x1780..=0x17FF | 0x3040..=0x30FF | 0x3400..=0x9FFF | 0xAC00..=0xD7AF | 0x20000..=0x3FFFF)
}

/// Lower case, without the accents of Latin, Greek and Cyrillic, or the vowel points of Hebrew and Arabic.
fn folded(text: &str) -> String {
    if text.is_ascii() {
        return text[..text.len().min(MAX_SYMBOLS)].to_ascii_lowercase();
    }
    let is_accent = |symbol: char| is_combining_mark(symbol) && u32::from(symbol) < 0x0700;
    let plain = text.chars().take(MAX_SYMBOLS).nfkd().filter(|&symbol| !is_accent(symbol));
    plain.flat_map(char::to_lowercase).nfc().collect()
}

/// Distinct hashes, ascending. Where no space marks a word, each two neighbouring symbols stand for one.
pub fn terms(item: &Item) -> Vec<u64> {
    let mut terms: Vec<u64> = item.tags.iter().map(|tag| xxh3_64_with_seed(folded(tag).as_bytes(), TAG)).collect();
    let mut add = |word: &[char]| terms.push(xxh3_64_with_seed(bytemuck::cast_slice(word), WORD));
    for text in item.title.iter().chain(&item.description) {
        let symbols: Vec<char> = folded(text).chars().collect();
        let words = symbols.split(|&symbol| !symbol.is_alphanumeric() && !is_combining_mark(symbol));
        for run in words.flat_map(|word| word.chunk_by(|&a, &b| runs_together(a) == runs_together(b))) {
            if run.len() > 1 && runs_together(run[0]) {
                run.windows(2).for_each(&mut add);
                // One Han character is often a word.
                run.chunks(1).filter(|one| ('\u{3400}'..='\u{9FFF}').contains(&one[0])).for_each(&mut add);
            } else {
                add(run);
            }
        }
    }
    terms.sort_unstable();
    terms.dedup();
    terms
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shared(a: &str, b: &str) -> usize {
        let of = |title: &str| terms(&Item { title: Some(title.into()), ..Item::default() });
        of(a).iter().filter(|term| of(b).contains(term)).count()
    }

    #[test]
    fn words_are_found_in_any_script() {
        assert_eq!(shared("Les Misérables", "LES MISERABLES!"), 2);
        assert_eq!(shared("Зелёный чай", "чай, чёрный"), 1);
        assert_eq!(shared("हरी चाय", "काली चाय"), 1);
        assert_eq!(shared("有机绿茶", "绿茶礼盒"), 3);
        assert_eq!(shared("ชาเขียวร้อน", "ชาดำ"), 1);
        assert_eq!(shared("iPhoneケース", "ｉｐｈｏｎｅ"), 1);
        assert_eq!(shared("有机绿茶", "蓝牙耳"), 0);
    }
}
