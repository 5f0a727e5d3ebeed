//! Matching the words of a query against a title, whatever their case, accents and punctuation.

use std::collections::BTreeSet;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::canonical_combining_class;
use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};

/// Stands for any punctuation mark in folded text.
const MARK: char = '-';

/// Whether a mark is one that people leave out when they type.
///
/// The voicing marks of kana (class 8), viramas (9), and the vowels and tones of Indic scripts, Thai and Tibetan
/// (0, and 84 to 132) make another word, and stay.
fn is_accent(mark: char) -> bool {
    matches!(canonical_combining_class(mark), 1 | 7 | 10..=36 | 200..)
}

/// `#` counts as a letter, as symbols do, so that `C#` is not every title with a c.
fn is_punctuation(sign: char) -> bool {
    match sign {
        '#' => false,
        '`' | '´' | 'ʻ' | 'ʼ' => true,
        _ => !sign.is_ascii_alphanumeric() && sign.general_category_group() == GeneralCategoryGroup::Punctuation,
    }
}

/// The plain spelling of a small letter that Unicode does not decompose.
fn plain_spelling(letter: char) -> Option<&'static str> {
    Some(match letter {
        'æ' => "ae",
        'đ' | 'ð' => "d",
        'ħ' => "h",
        'ı' => "i",
        'ł' => "l",
        'ø' => "o",
        'œ' => "oe",
        'ß' => "ss",
        'þ' => "th",
        'ς' => "σ",
        // The Arabic tatweel only stretches a word.
        'ـ' => "",
        _ => return None,
    })
}

fn fold(text: &str) -> String {
    let marked = text.chars().map(|sign| if is_punctuation(sign) { MARK } else { sign });
    if text.is_ascii() {
        return marked.map(|sign| sign.to_ascii_lowercase()).collect();
    }
    let is_spelling = |&sign: &char| !is_accent(sign) && sign.general_category() != GeneralCategory::Format;
    let mut folded = String::with_capacity(text.len());
    for letter in marked.nfkd().flat_map(char::to_lowercase).filter(is_spelling).nfc() {
        match plain_spelling(letter) {
            Some(plain) => folded.push_str(plain),
            None => folded.push(letter),
        }
    }
    folded
}

/// Text with its punctuation read in both ways: `wall-e` as `walle` and as `wall e`.
struct Readings {
    joined: String,
    spaced: String,
}

impl Readings {
    fn of(folded: &str) -> Self {
        Self { joined: folded.replace(MARK, ""), spaced: folded.trim_matches(MARK).replace(MARK, " ") }
    }
}

pub struct Words<'a> {
    query: &'a str,
    words: Vec<Readings>,
}

impl<'a> Words<'a> {
    pub fn new(query: &'a str) -> Self {
        let folded = fold(query);
        // A title is searched once for each word, so one that repeats counts once.
        let distinct: BTreeSet<&str> = folded.split_whitespace().collect();
        let words = distinct.into_iter().map(Readings::of).filter(|word| !word.joined.is_empty());
        Self { query, words: words.collect() }
    }

    pub fn are_all_in(&self, title: &str) -> bool {
        if self.words.is_empty() {
            // A query of punctuation alone is looked for as it is.
            return self.query.split_whitespace().all(|signs| title.contains(signs));
        }
        let title = Readings::of(&fold(title));
        self.words.iter().all(|word| title.joined.contains(&word.joined) || title.spaced.contains(&word.spaced))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_accents_and_punctuation_make_no_difference() {
        for (one, other) in [
            ("les miserables", "Misérables, Les"),
            ("Ame\u{301}lie", "AMÉLIE"),
            ("wall-e", "WALL·E"),
            ("walle", "WALL·E"),
            ("wall-e", "Wall E"),
            ("schindlers list", "Schindler’s List"),
            ("l´avventura", "L'Avventura"),
            ("mash", "M*A*S*H"),
            ("strasse", "Straße"),
            ("lodz", "Łódź"),
            ("istanbul kis", "İstanbul: Kış"),
            ("tieng viet dep", "Tiếng Việt đẹp"),
            ("οδυσσεας", "ΟΔΥΣΣΈΑΣ"),
            ("елки", "«Ёлки»"),
            ("שלום", "שָׁלוֹם"),
            ("احمد", "أَحْمـَد"),
            ("ｶﾞﾝﾀﾞﾑ ２", "「ガンダム」2"),
            ("ハリーポッター", "ハリー・ポッター"),
        ] {
            assert!(Words::new(one).are_all_in(other), "{one} in {other}");
            assert!(Words::new(other).are_all_in(one), "{other} in {one}");
        }
        assert!(Words::new("tom & jerry").are_all_in("Tom and Jerry"));
        assert!(Words::new("千尋").are_all_in("千と千尋の神隠し"));
        assert!(Words::new("?").are_all_in("Who?") && Words::new(" ").are_all_in(""));
    }

    #[test]
    fn other_words_stay_apart() {
        for (query, title) in [
            ("wall-e", "Wall Street"),
            ("heat", "The Atom"),
            ("c++", "Cars"),
            ("c#", "Cars"),
            ("?", "Who"),
            ("ハス", "バス"),
            ("कम", "काम"),
            ("ปา", "ป่า"),
            ("하", "한국"),
        ] {
            assert!(!Words::new(query).are_all_in(title), "{query} in {title}");
        }
    }
}
