//! Workbooks, gzip and pipes.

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
