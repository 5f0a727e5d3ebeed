//! One libFuzzer binary for every parser, as each binary is slow to build. `PARSER` chooses; the default is `detect`.

#![no_main]

#[path = "../../src/http/target.rs"]
mod target;

use std::io::Write;
use std::sync::LazyLock;

use rankwise::dataset::Dataset;
use rankwise::formats::{ErrorKind, Format, ReadOptions, Unranked, load};
use rankwise::progress::Silent;
use rankwise::ranking::{check_count, check_id, notation};
use tempfile::NamedTempFile;

static PARSER: LazyLock<String> = LazyLock::new(|| {
    // libFuzzer's hook aborts even at a dependency's panic that the reader catches. One that escapes still aborts.
    drop(std::panic::take_hook());
    std::env::var("PARSER").unwrap_or_else(|_| "detect".to_owned())
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match PARSER.as_str() {
    "notation" => check_notation(&String::from_utf8_lossy(bytes)),
    "target" => check_target(bytes),
    "times" => check_file(&[b"user\titem\ttime\nann\ta\t", bytes].concat(), Some(Format::Events)),
    "parquet" => check_file(&[b"PAR1\x15", bytes.get(5..).unwrap_or_default()].concat(), None),
    "zip" => check_file(&[b"PK\x03\x04", bytes.get(4..).unwrap_or_default()].concat(), None),
    "detect" | "items" => check_file(bytes, None),
    "long" => check_file(bytes, Some(Format::Long)),
    "games" => check_file(bytes, Some(if bytes.len() & 4 == 0 { Format::Games } else { Format::BestWorst })),
    "wide" => check_file(bytes, Some(if bytes.len() & 4 == 0 { Format::Wide } else { Format::WideRanks })),
    "choices" => check_file(bytes, Some(Format::Choices)),
    "json" => check_file(bytes, Some(Format::Json)),
    "rankings" => check_file(bytes, Some(Format::Rankings)),
    "preflib" => check_file(bytes, Some(Format::Preflib)),
    "blt" => check_file(bytes, Some(Format::Blt)),
    "netflix" => check_file(bytes, Some(Format::Netflix)),
    other => panic!("there is no parser called {other}"),
});

/// What parses must parse to the same after it is written out again.
fn check_notation(text: &str) {
    let (event, list) = (notation::parse_ordering(text), notation::parse_list(text));
    let Ok(groups) = notation::parse_ranking(text) else { return assert!(list.is_err()) };
    assert_eq!(event.unwrap().groups, groups);
    let write = |group: &Vec<String>| group.iter().map(|id| notation::quote(id)).collect::<Vec<_>>().join(",");
    let written = groups.iter().map(write).collect::<Vec<_>>().join(" > ");
    assert_eq!(notation::parse_ranking(&written).unwrap(), groups);
}

/// Only the three signs change, and how the bytes arrive makes no difference.
fn check_target(bytes: &[u8]) {
    let in_pieces = |size: usize| {
        let mut escaper = target::Escaper::default();
        bytes.chunks(size).flat_map(|piece| escaper.escape(piece).into_owned()).collect::<Vec<u8>>()
    };
    let whole = in_pieces(usize::MAX);
    assert_eq!(whole, in_pieces(1 + bytes.len() % 7));
    let mut rest = &whole[..];
    for &byte in bytes {
        let escaped = || rest.strip_prefix(format!("%{byte:02X}").as_bytes()).filter(|_| b"<>\"".contains(&byte));
        rest = rest.strip_prefix(&[byte]).or_else(escaped).unwrap();
    }
    assert!(rest.is_empty());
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
        Ok((dataset, _)) => check_dataset(&dataset),
        Err(error) => assert_ne!(error.kind, ErrorKind::Io),
    }
}

fn check_dataset(dataset: &Dataset) {
    assert!(dataset.scale().scores().iter().all(|score| score.is_finite()));
    assert!(dataset.users().iter().all(|id| check_id(id).is_ok()));
    assert!(dataset.catalogue().iter().all(|(id, _)| check_id(id).is_ok()));
    for user in 0..dataset.user_count() as u32 {
        assert!(dataset.events(user).all(|event| check_count(event.count).is_ok()));
        assert!(dataset.events(user).filter_map(|event| event.time).is_sorted());
        for comparison in dataset.comparisons(user) {
            let mut items = comparison.items.to_vec();
            items.sort_unstable();
            assert!(items.len() > 1 && items.windows(2).all(|pair| pair[0] < pair[1]));
        }
    }
}
