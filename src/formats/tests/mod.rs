//! Each form of a file is compared with the clean one, tests/fixtures/read/ratings.csv.

mod cases;
mod encodings;
mod items;
mod json;
mod layouts;
mod limits;
mod long;
mod mutations;
mod nesting;
mod packed;
mod rankings;
mod values;
mod wide;

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Parser;

use super::{ReadError, ReadOptions, Report, load};
use crate::dataset::{Dataset, DatasetBuilder};
use crate::progress::Silent;

type Loaded = Result<(Dataset, Report), ReadError>;

/// The clean file's ratings, without its times and its repeat.
const ROWS: &str =
    "ann,007,4.5\nann,Amélie,3\nann,Big Fish,1\nbo,007,2\nbo,Big Fish,5\nZoë,Amélie,5\nZoë,Big Fish,2.5\n";

fn fixture_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/read").join(name)
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(fixture_path(name)).unwrap()
}

/// The options that these command-line flags give.
fn options(flags: &str) -> ReadOptions {
    #[derive(Parser)]
    #[command(no_binary_name = true)]
    struct Flags {
        #[command(flatten)]
        options: ReadOptions,
    }
    ReadOptions {
        display_name: Some("file".into()),
        ..Flags::try_parse_from(flags.split_whitespace()).unwrap().options
    }
}

/// Loads from files with no extension, as an upload has none.
fn load_bytes(data: Option<&[u8]>, items: Option<&[u8]>, options: &ReadOptions) -> Loaded {
    let [data, items] = [data, items].map(|bytes| {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(bytes?).unwrap();
        Some(file.into_temp_path())
    });
    load(data.as_deref(), items.as_deref(), options, &Silent)
}

#[track_caller]
fn read(data: impl AsRef<[u8]>, flags: &str) -> (Dataset, Report) {
    match load_bytes(Some(data.as_ref()), None, &options(flags)) {
        Ok(loaded) => loaded,
        Err(error) => panic!("{error}\n{:.600}", String::from_utf8_lossy(data.as_ref())),
    }
}

#[track_caller]
fn assert_refused(data: impl AsRef<[u8]>, flags: &str, expected: &str) {
    let outcome = load_bytes(Some(data.as_ref()), None, &options(flags)).map(|loaded| loaded.1);
    assert!(outcome.as_ref().is_err_and(|error| error.to_string().contains(expected)), "{expected:?} in {outcome:?}");
}

#[track_caller]
fn assert_same(data: impl AsRef<[u8]>, flags: &str, clean: &str) -> Report {
    let (dataset, report) = read(&data, flags);
    let expected = read(clean, "").0;
    let shown = String::from_utf8_lossy(data.as_ref());
    assert_eq!(preferences(&dataset), preferences(&expected), "{shown:.600}\n{report}");
    assert_eq!(without_times(&dataset), without_times(&expected), "{shown:.600}\n{report}");
    report
}

#[track_caller]
fn assert_clean(data: impl AsRef<[u8]>, flags: &str) -> Report {
    assert_same(data, flags, &fixture("ratings.csv"))
}

#[track_caller]
fn assert_mentions(messages: &[String], expected: &str) {
    assert!(messages.iter().any(|message| message.contains(expected)), "{expected:?} in {messages:?}");
}

/// The fingerprint of the ids and the preferences alone.
fn without_times(dataset: &Dataset) -> u64 {
    let mut builder = DatasetBuilder::with_catalogue(dataset.catalogue());
    (0..).zip(dataset.users().iter()).for_each(|(user, id)| builder.add_person(id, &dataset.preference(user)));
    builder.build().0.fingerprint()
}

/// Everyone's preference as JSON, sorted.
fn preferences(dataset: &Dataset) -> Vec<String> {
    let json = |user| serde_json::to_string(&dataset.preference(user)).unwrap();
    let mut all: Vec<String> = (0..dataset.user_count() as u32).map(json).collect();
    all.sort();
    all
}

/// `ROWS` with each written as `pattern`, in which `#` is its number and U, I and R are its cells.
fn rows_as(pattern: &str) -> String {
    let write = |(at, row): (usize, &str)| {
        let cells: Vec<&str> = row.split(',').collect();
        let fill = |symbol: char| match "UIR".find(symbol) {
            Some(column) => cells[column].to_owned(),
            None if symbol == '#' => (at + 1).to_string(),
            None => symbol.to_string(),
        };
        pattern.chars().chain(['\n']).map(fill).collect::<String>()
    };
    ROWS.lines().enumerate().map(write).collect()
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
