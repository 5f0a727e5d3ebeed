//! No depth of nesting, in any format, overflows the stack.

use std::io::{Cursor, Read};

use super::*;
use crate::formats::ErrorKind;

const DEEP: usize = 20_000;
const LEAF: &[u8] = b"\x15\x02\x25\x00\x18\x01x\x00";

fn varint(number: usize) -> Vec<u8> {
    if number < 128 { vec![number as u8] } else { [vec![number as u8 | 128], varint(number >> 7)].concat() }
}

fn group(name: &str, children: usize) -> Vec<u8> {
    [b"\x35\x00\x18", &varint(name.len())[..], name.as_bytes(), b"\x15", &varint(2 * children), b"\x00"].concat()
}

/// The root and the groups below it, with one column at this depth.
fn nested_schema(depth: usize) -> Vec<u8> {
    [b"\xfc", &varint(depth + 1)[..], &group("g", 1).repeat(depth), LEAF].concat()
}

/// A file with no rows. `more` are further fields of its footer.
fn parquet(schema: &[u8], more: &[u8]) -> Vec<u8> {
    let footer = [b"\x15\x02\x19", schema, b"\x16\x00\x19\x0c", more, b"\x00"].concat();
    [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat()
}

#[track_caller]
fn refusal(file: &[u8]) -> String {
    let error = load_bytes(Some(file), None, &options("")).map(|loaded| loaded.1).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Content);
    error.cause
}

#[test]
fn a_parquet_schema_may_nest_32_deep() {
    assert!(!refusal(&parquet(&nested_schema(32), b"")).contains("not a readable Parquet file"));
    for depth in [33, DEEP] {
        assert!(refusal(&parquet(&nested_schema(depth), b"")).contains("schema nests deeper than the limit of 32"));
    }
    let second_schema = [b"\x09\x04", &nested_schema(DEEP)[..]].concat();
    assert!(refusal(&parquet(&nested_schema(1), &second_schema)).contains("schema nests deeper"));
    assert!(refusal(&parquet(&nested_schema(1), &[0xfc; DEEP])).contains("footer nests deeper"));
}

#[test]
fn a_parquet_footer_cannot_ask_for_much() {
    let children = [b"\x2c", &group("g", i32::MAX as usize)[..], LEAF].concat();
    assert!(refusal(&parquet(&children, b"")).contains("more children than it has"));
    let long_list = [b"\xfc", &varint(1 << 30)[..]].concat();
    assert!(refusal(&parquet(&long_list, b"")).contains("the limit of 1000000 entries"));
    let long_paths = [b"\xfc", &varint(1002)[..], &group("r", 1), &group(&"g".repeat(DEEP), 1000), &LEAF.repeat(1000)];
    assert!(refusal(&parquet(&long_paths.concat(), b"")).contains("names pass the limit of 16 MiB"));
    // The count of children is marked as 64 bits wide, and the crate would still read it.
    let disguised = [b"\xfc", &varint(DEEP + 1)[..], &b"\x35\x00\x18\x01g\x16\x02\x00".repeat(DEEP), LEAF].concat();
    assert!(refusal(&parquet(&disguised, b"")).contains("footer is damaged"));
}

#[test]
fn json_objects_are_bounded_wherever_they_nest() {
    let deep = format!("{}1{}", r#"{"a":"#.repeat(DEEP), "}".repeat(DEEP));
    for text in [format!("{deep}\n"), format!("[{deep}]"), format!("{{\n\"user\": \"ann\",\n\"a\": {deep}\n}}")] {
        assert!(refusal(text.as_bytes()).contains("nests deeper than the limit of 32"));
    }
}

#[test]
fn packing_does_not_nest() {
    let archive = |inner: &[u8]| zip(&[("data", inner)]);
    assert!(refusal(&gzip(gzip(ROWS))).contains("gzip twice"));
    assert!(refusal(&archive(&gzip(gzip(ROWS)))).contains("gzip twice"));
    assert!(refusal(&gzip(archive(&gzip(archive(ROWS.as_bytes()))))).contains("inside another"));
}

#[test]
fn deep_xml_in_a_workbook_is_passed_over() {
    let deep = format!("{}{}</", "<x>".repeat(DEEP), "</x>".repeat(DEEP));
    let mut source = zip::ZipArchive::new(Cursor::new(std::fs::read(fixture_path("workbook.xlsx")).unwrap())).unwrap();
    let mut parts = Vec::new();
    for at in 0..source.len() {
        let mut entry = source.by_index(at).unwrap();
        let mut xml = String::new();
        entry.read_to_string(&mut xml).unwrap();
        for end in ["workbook>", "styleSheet>", "sheetData>", "si>", "is>"] {
            xml = xml.replacen(&format!("</{end}"), &format!("{deep}{end}"), 1);
        }
        parts.push((entry.name().unwrap().into_owned(), xml));
    }
    assert!(parts.iter().filter(|part| part.1.contains(&deep)).count() >= 3);
    assert_clean(zip(&parts.iter().map(|(name, xml)| (name.as_str(), xml.as_bytes())).collect::<Vec<_>>()), "");
}
