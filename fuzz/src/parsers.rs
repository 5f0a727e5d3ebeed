//! One libFuzzer binary for every parser, as each binary is slow to build. `PARSER` chooses; the default is `detect`.

#![no_main]

use std::io::Write;
use std::sync::LazyLock;

use rankwise::formats::{ErrorKind, Format, ReadOptions, Unranked, load};
use rankwise::progress::Silent;
use rankwise::ranking::{check_id, notation};
use tempfile::NamedTempFile;

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").unwrap_or_else(|_| "detect".to_owned()));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match PARSER.as_str() {
    "notation" => check_notation(&String::from_utf8_lossy(bytes)),
    "detect" | "items" => check_file(bytes, None),
    "long" => check_file(bytes, Some(Format::Long)),
    "wide" => check_file(bytes, Some(if bytes.len() & 4 == 0 { Format::Wide } else { Format::WideRanks })),
    "choices" => check_file(bytes, Some(Format::Choices)),
    "json" => check_file(bytes, Some(Format::Json)),
    "rankings" => check_file(bytes, Some(Format::Rankings)),
    "preflib" => check_file(bytes, Some(Format::Preflib)),
    "netflix" => check_file(bytes, Some(Format::Netflix)),
    other => panic!("there is no parser called {other}"),
});

/// What parses must parse to the same after it is written out again.
fn check_notation(text: &str) {
    let (event, list) = (notation::parse_event(text), notation::parse_list(text));
    let Ok(groups) = notation::parse_ranking(text) else { return assert!(list.is_err()) };
    assert_eq!(event.unwrap().groups, groups);
    let write = |group: &Vec<String>| group.iter().map(|id| notation::quote(id)).collect::<Vec<_>>().join(",");
    let written = groups.iter().map(write).collect::<Vec<_>>().join(" > ");
    assert_eq!(notation::parse_ranking(&written).unwrap(), groups);
}

fn check_file(bytes: &[u8], format: Option<Format>) {
    // The length picks the options, so that ordinary files serve as seeds.
    let options = ReadOptions {
        format,
        skip_bad_rows: bytes.len() & 1 == 0,
        unranked: if bytes.len() & 2 == 0 { Unranked::Unknown } else { Unranked::Last },
        max_ratings: Some(2000),
        ..ReadOptions::default()
    };
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let (data, items) = if *PARSER == "items" { (None, Some(file.path())) } else { (Some(file.path()), None) };
    match load(data, items, &options, &Silent) {
        Ok((dataset, _)) => {
            assert!(dataset.scale().scores().iter().all(|score| score.is_finite()));
            assert!(dataset.users().iter().all(|id| check_id(id).is_ok()));
            assert!(dataset.catalogue().iter().all(|(id, _)| check_id(id).is_ok()));
        }
        Err(error) => assert_ne!(error.kind, ErrorKind::Io),
    }
}
