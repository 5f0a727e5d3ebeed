//! Workbooks, Parquet, archives, gzip and pipes.

use super::*;

fn workbook() -> Vec<u8> {
    std::fs::read(fixture_path("workbook.xlsx")).unwrap()
}

#[test]
fn a_workbook_may_be_wide_or_long_and_hold_the_items() {
    assert_mentions(&assert_clean(workbook(), "").warnings, "read the sheet \"Survey\" and not \"Rows\", \"Films\"");
    assert_eq!(assert_clean(workbook(), "--sheet rows").skipped.repeated, 1);
    assert_refused(workbook(), "--sheet Other", "there is no sheet \"Other\"");
    let from_sheet = load_bytes(None, Some(&workbook()), &options("--items-sheet Films")).unwrap().0;
    let from_text = load_bytes(None, Some(fixture("items.csv").as_bytes()), &options("")).unwrap().0;
    assert!(from_sheet.catalogue().iter().eq(from_text.catalogue().iter()));
}

#[test]
fn anything_may_be_gzipped() {
    assert!(assert_clean(gzip(ROWS), "").format.ends_with("gzip"));
    assert_clean(gzip(fixture("people.json")), "");
    assert_clean(gzip(workbook()), "");
    assert_clean([gzip(&ROWS[..30]), gzip(&ROWS[30..])].concat(), "");
}

#[test]
fn a_damaged_or_foreign_container_is_named() {
    assert_refused(&gzip(ROWS)[..40], "--skip-bad-rows", "the gzip data is damaged or cut short");
    assert_refused(&workbook()[..900], "", "not a readable .xlsx workbook");
    assert_refused(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "", "save it as .xlsx or CSV");
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_is_read_like_a_file() {
    use std::os::fd::AsRawFd;
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(&gzip(ROWS)).unwrap();
    drop(writer);
    let path = PathBuf::from(format!("/dev/fd/{}", reader.as_raw_fd()));
    assert_eq!(load(Some(&path), None, &options(""), &Silent).unwrap().0.fingerprint(), read(ROWS, "").0.fingerprint());
}

#[test]
fn parquet_is_read_in_every_codec_and_across_row_groups() {
    let parquet = std::fs::read(fixture_path("ratings.parquet")).unwrap();
    assert_eq!(assert_clean(&parquet, "").skipped.missing, 1);
    assert_eq!(assert_clean(gzip(&parquet), "").format, "Parquet, a row for each rating, gzip");
    assert_clean(zip(&[("part-0.parquet", &parquet)]), "");
    let time = |flags| read(&parquet, flags).0.events(0).next().unwrap().time.unwrap().to_string();
    assert_eq!([time(""), time("--columns time=day")], ["2024-03-01T09:00:05Z", "2024-03-01T00:00:00Z"]);
    assert_eq!(read(&parquet, "--columns rating=weight").0.scale().scores(), [0.1]);
    assert_refused(&parquet[..parquet.len() - 9], "", "not a readable Parquet file");
}

#[test]
fn an_archive_brings_its_titles() {
    let rows = ROWS.as_bytes();
    let titles = fixture("items.csv");
    let others = [
        ("set/README.txt", &b"Hello"[..]),
        ("set/tags.csv", b"user,item\nann,a\n"),
        ("__MACOSX/set/._ratings.csv", b"\0"),
    ];
    for [data, items] in
        [["set/ratings.csv", "set/movies.csv"], ["set/u.data", "set/u.item"], ["set/set.inter", "set/set.item"]]
    {
        let archive = zip(&[&others[..], &[(data, rows), (items, titles.as_bytes())]].concat());
        assert!(assert_clean(&archive, "").format.ends_with("in a zip archive"));
        assert_eq!(read(&archive, "").0.catalogue().item(0).tags, ["Action", "Thriller"]);
        assert_eq!(load_bytes(None, Some(&archive), &options("")).unwrap().1.items, 3);
        assert_eq!(read(&archive, "--entry TAGS.csv").1.events, 1);
    }
    assert_refused(zip(&[("a.csv", rows), ("b.csv", rows)]), "", "--entry NAME: [\"a.csv\", \"b.csv\"]");
    assert_refused(zip(&[("a.csv", b"user,item,rating\nann,a,x")]), "", "file, entry \"a.csv\", line 2");
    assert_refused(zip(&[("a.zip", &zip(&[("a.csv", rows)]))]), "", "inside another");
}

#[test]
fn a_folder_is_read_like_an_archive() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in
        [("ratings.csv", ROWS), ("movies.csv", &fixture("items.csv")), ("links.csv", "movieId,imdbId\n")]
    {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let (dataset, report) = load(Some(folder.path()), None, &options(""), &Silent).unwrap();
    assert_eq!((report.ratings, dataset.catalogue().item(0).tags.len()), (7, 2));
}
