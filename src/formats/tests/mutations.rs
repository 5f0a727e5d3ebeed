//! Damaged files give a sound dataset or a message, and never a panic.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::formats::ErrorKind;
use crate::ranking::check_id;
use crate::testing::seeded;

const FLAGS: [&str; 17] = [
    "--format events --person ann",
    "--format games",
    "--format best-worst",
    "--format blt",
    "",
    "--unranked last",
    "--format long --header false",
    "--format wide --missing 0",
    "--format wide-ranks",
    "--format choices",
    "--format json",
    "--format rankings",
    "--format preflib --unranked last",
    "--format netflix",
    "--separator space",
    "--separator é --encoding utf-16le",
    "--columns rank=3,time=1 --decimal comma",
];
const SPLINTERS: [&str; 16] =
    ["\"", "\n", "\r", ",", ";", "::", "{", "}", "[", "\\", "é", "\u{feff}", "\0", " ", "-", "99999999999999999999"];

static SAMPLES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let entries = ["", "../cases"].into_iter().flat_map(|folder| fixture_path(folder).read_dir().unwrap());
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().map(|path| std::fs::read(path).unwrap()).chain([gzip(ROWS)]).collect()
});

fn mutated() -> impl Strategy<Value = Vec<u8>> {
    let insertion = prop_oneof![
        select(&SPLINTERS[..]).prop_map(|text| text.as_bytes().to_vec()),
        proptest::collection::vec(any::<u8>(), 0..2),
    ];
    let removed = prop_oneof![8 => 0..4usize, 1 => 0..400usize];
    let edits = proptest::collection::vec((any::<Index>(), removed, insertion), 1..5);
    (select(&SAMPLES[..]), edits).prop_map(|(mut bytes, edits)| {
        for (place, removed, insertion) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + removed), insertion);
        }
        bytes
    })
}

fn assert_sound(loaded: Loaded) {
    match loaded {
        Ok((dataset, report)) => {
            assert_eq!(report.ratings, dataset.rows().map(|row| row.items.len()).sum::<usize>());
            assert!(dataset.scale().scores().iter().all(|score| score.is_finite()));
            let mut ids = dataset.users().iter().chain(dataset.catalogue().iter().map(|item| item.0));
            assert!(ids.all(|id| check_id(id).is_ok()));
        }
        Err(error) => assert!(
            error.kind != ErrorKind::Io && error.file.starts_with("file") && !error.cause.is_empty(),
            "{error:?}"
        ),
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn detection_survives_any_damage(bytes in mutated(), skip_bad_rows: bool) {
        let options = ReadOptions { skip_bad_rows, max_ratings: Some(10_000), ..options("") };
        assert_sound(load_bytes(Some(&bytes), None, &options));
        assert_sound(load_bytes(None, Some(&bytes), &options));
    }

    #[test]
    fn each_reader_survives_any_file(bytes in mutated(), flags in select(&FLAGS[..]), skip_bad_rows: bool) {
        let options = ReadOptions { skip_bad_rows, max_ratings: Some(10_000), ..options(flags) };
        assert_sound(load_bytes(Some(&bytes), None, &options));
    }
}
