use encoding_rs::{SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use super::*;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_text_format_reads_the_same_in_every_encoding() {
    for name in ["ratings.csv", "wide.csv", "people.jsonl", "people.json", "election.toi", "old-election.toi"] {
        let text = fixture(name);
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let clean = read(&text, "").0;
        for (bytes, encoding) in [
            (marked.clone().into_bytes(), "UTF-8"),
            (utf16(&marked, u16::to_le_bytes), "UTF-16LE"),
            (utf16(&marked, u16::to_be_bytes), "UTF-16BE"),
            (utf16(&text, u16::to_le_bytes), "UTF-16LE"),
            (utf16(&text, u16::to_be_bytes), "UTF-16BE"),
            (WINDOWS_1252.encode(&text).0.into_owned(), "windows-1252"),
        ] {
            let (dataset, report) = read(bytes, "");
            assert_eq!((dataset.fingerprint(), &*report.encoding), (clean.fingerprint(), encoding), "{name}");
            assert!(dataset.catalogue().iter().eq(clean.catalogue().iter()), "{name} in {encoding}");
        }
    }
}

#[test]
fn other_code_pages_are_guessed_aloud_or_named() {
    for (encoding, title) in [
        (WINDOWS_1251, "Ирония судьбы или с лёгким паром"),
        (WINDOWS_1250, "Człowiek z żelaza i pożegnanie jesieni"),
        (SHIFT_JIS, "千と千尋の神隠しとその物語"),
    ] {
        let text = format!("ann,{title},5\n");
        let bytes = encoding.encode(&text).0;
        assert_mentions(&assert_same(&bytes, "", &text).warnings, "the encoding is a guess");
        assert!(assert_same(&bytes, &format!("--encoding {}", encoding.name()), &text).warnings.is_empty());
    }
    assert_clean(WINDOWS_1252.encode(ROWS).0, "--encoding latin-1");
    assert_refused(ROWS, "--encoding klingon", "unknown --encoding \"klingon\"");
}

#[test]
fn the_first_accent_may_come_late() {
    let text = format!("{}{ROWS}", "ann,007,4.5\n".repeat(100_000));
    assert_eq!(assert_clean(WINDOWS_1252.encode(&text).0, "").encoding, "windows-1252");
}

#[test]
fn a_character_or_a_line_end_may_straddle_two_reads() {
    for shift in 0..7 {
        let blank_lines = (1 << 19) / 2 - 20;
        let text =
            format!("user,item,rating{}{}a,€,5\r\nb,€,x\r\n", " ".repeat(shift + 16), "\r\n".repeat(blank_lines));
        assert_refused(&text, "", &format!("line {}: \"x\"", blank_lines + 2));
        assert_same(&text, "--skip-bad-rows", "a,€,5\n");
    }
}

#[test]
fn a_damaged_line_is_named_or_skipped() {
    let bytes = [ROWS.as_bytes(), b"cy,\xff\xfe,5\r\n", ROWS.as_bytes()].concat();
    assert_refused(&bytes, "", "line 8: this is not valid UTF-8");
    assert_eq!(assert_clean(&bytes, "--skip-bad-rows").skipped.bad_rows, 1);
    assert_refused(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "", "not text");
}

#[test]
fn a_settings_file_may_be_utf_16() {
    let text = "[model]\nseed = 7 # é\n";
    let marked = format!("\u{feff}{text}");
    for bytes in [utf16(&marked, u16::to_le_bytes), utf16(text, u16::to_be_bytes), marked.clone().into_bytes()] {
        assert_eq!(crate::formats::unicode_text(&bytes).unwrap(), text);
    }
    assert!(crate::formats::unicode_text(&WINDOWS_1252.encode(text).0).unwrap_err().contains("save it as UTF-8"));
}
