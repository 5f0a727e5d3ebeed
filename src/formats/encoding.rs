//! Works out how bytes stand for text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::ReadError;
use super::error::quoted;

/// How much text, from the first byte that is not ASCII, decides the encoding.
pub const EVIDENCE_BYTES: usize = 1 << 16;

pub fn named(label: &str) -> Result<&'static Encoding, ReadError> {
    let label = label.to_lowercase().replace('_', "-");
    let spellings = [label.replace("-sig", ""), label.replace('-', ""), label.replace("utf16", "utf-16")];
    spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())).ok_or_else(|| {
        ReadError::content(format!("unknown --encoding {}; try utf-8, utf-16le or windows-1252", quoted(&label)))
    })
}

/// The encoding that the start of a file settles: by its mark, by the user's word, or by UTF-16's zero bytes.
pub fn from_start(start: &[u8], given: Option<&'static Encoding>) -> Result<Option<&'static Encoding>, ReadError> {
    if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
        return Err(ReadError::content("this is UTF-32; save it as UTF-8"));
    }
    let start = &start[..start.len().min(4096)];
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly_at = |parity: usize| zeros(parity) * 16 > start.len() && zeros(parity) > 4 * zeros(1 - parity);
    let unmarked = [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(parity, _)| mostly_at(parity));
    match Encoding::for_bom(start).map(|marked| marked.0).or(given).or(unmarked.map(|found| found.1)) {
        None if let Some(zero) = memchr::memchr(0, start) => {
            let cause = "a zero byte suggests that this is not text; if it is, name its --encoding, such as utf-16le";
            Err(ReadError::content(cause).at(1 + memchr::memchr_iter(b'\n', &start[..zero]).count() as u64))
        }
        settled => Ok(settled),
    }
}

/// A whole small file in UTF-8 or UTF-16, such as the settings, where a guessed code page would be no help.
pub fn unicode_text(bytes: &[u8]) -> Result<String, String> {
    let encoding = from_start(bytes, None).map_err(|_| "this is not text in UTF-8 or UTF-16")?.unwrap_or(UTF_8);
    match encoding.decode_with_bom_removal(bytes) {
        (text, false) => Ok(text.into_owned()),
        _ => Err(format!("this is not valid {}; save it as UTF-8", encoding.name())),
    }
}

/// The encoding of bytes that are not all ASCII, and a warning if it is in doubt.
pub fn guess(bytes: &[u8]) -> (&'static Encoding, Option<String>) {
    let first = Encoding::ascii_valid_up_to(bytes);
    let bytes = &bytes[first.saturating_sub(64)..bytes.len().min(first + EVIDENCE_BYTES)];
    let mut sound = 0;
    let mut broken = 0;
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|symbol| !symbol.is_ascii()).count();
        broken += usize::from(!chunk.invalid().is_empty());
    }
    // Other encodings seldom form UTF-8 by chance, so this is UTF-8 with some damage at worst.
    if sound >= broken {
        return (UTF_8, None);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, false);
    let detected = detector.guess(None, Utf8Detection::Deny);
    let western = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let other = detected.decode_without_bom_handling(bytes).0;
    let Some((as_western, as_other)) = words(&western).zip(words(&other)).find(|(a, b)| a != b) else {
        let mixed = "some text looks like UTF-8 and some like windows-1252; save the file in one encoding";
        return (WINDOWS_1252, (sound > 0).then(|| mixed.to_owned()));
    };
    // On a few accented letters the detector wavers between Latin code pages, of which this is by far the commonest.
    let mut readings = [(WINDOWS_1252, as_western), (detected, as_other)];
    if !words(&western).all(is_western_word) {
        readings.reverse();
    }
    let [(chosen, word), (rival, rival_word)] = readings;
    let word = quoted(word);
    let rival_word = quoted(rival_word);
    let rival = rival.name();
    (
        chosen,
        Some(format!(
            "the encoding is a guess; if {word} is garbled, name the --encoding ({rival} gives {rival_word})"
        )),
    )
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|symbol: char| symbol.is_ascii() && !symbol.is_ascii_alphabetic()).filter(|word| !word.is_ascii())
}

/// Letters, of which few are accented, with no symbol between them.
fn is_western_word(word: &str) -> bool {
    let letters = word.trim_matches(|symbol: char| !symbol.is_alphabetic());
    let accented = letters.chars().filter(|symbol| !symbol.is_ascii()).count();
    letters.chars().all(|symbol| symbol.is_alphabetic() || "’´–—…·\u{a0}".contains(symbol))
        && (accented <= 1 || accented * 3 <= letters.chars().count() * 2)
}
