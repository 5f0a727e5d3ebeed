//! Numbers, missing values, times and ids.

use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

fn with_ratings(ratings: &[&str]) -> String {
    let rows = ratings.iter().enumerate().map(|(item, rating)| format!("ann;{item};{rating}\n"));
    format!("user;item;rating\n{}", rows.collect::<String>())
}

#[track_caller]
fn assert_scores(ratings: &[&str], flags: &str, expected: &[f64]) {
    assert_eq!(read(with_ratings(ratings), flags).0.person(0).values(), expected);
}

#[test]
fn numbers_are_read_in_every_usual_spelling() {
    assert_scores(&["+4", "−2", "-0,5", "1e1", ".5", "3.", "0.3"], "", &[4.0, -2.0, -0.5, 10.0, 0.5, 3.0, 0.3]);
    assert_scores(&["1,234.5", "1.234,5", "1\u{a0}234,5"], "", &[1234.5; 3]);
}

#[test]
fn a_mark_before_three_digits_needs_evidence_or_a_flag() {
    assert_refused(with_ratings(&["1,234", "5"]), "", "\"1,234\" can be 1234 or 1.234");
    assert_refused(with_ratings(&["1.234", "4,5"]), "", "--decimal");
    assert_scores(&["1,234", "4,5"], "", &[1.234, 4.5]);
    assert_scores(&["1.234", "5"], "", &[1.234, 5.0]);
    assert_scores(&["1,234", "1.234"], "--decimal point", &[1234.0, 1.234]);
    assert_scores(&["1,234", "1.234"], "--decimal comma", &[1.234, 1234.0]);
}

#[test]
fn missing_ratings_are_skipped_and_counted() {
    let text = format!("{ROWS}bo,Amélie,\ncy,a,NA\ncy,b,n/a\ncy,c,NaN\ncy,d,0.0\ncy,e,-99\ncy,f,Unseen\n");
    assert_eq!(assert_clean(text, "--missing -99,0,unseen").skipped.missing, 7);
}

#[test]
fn a_code_for_not_rated_is_pointed_out() {
    let warnings = |ratings: &[&str], flags| read(with_ratings(ratings), flags).1.warnings;
    assert_mentions(&warnings(&["0", "0", "0", "7", "9"], ""), "say --missing 0");
    assert_mentions(&warnings(&["-9.5", "8", "99"], ""), "say --missing 99");
    assert_mentions(&warnings(&["-1", "1", "9"], ""), "say --missing -1");
    assert!(warnings(&["0", "0", "0", "7", "9"], "--missing 0").is_empty());
    for scale in [&["0", "1", "2", "3"][..], &["0", "0", "0", "1"], &["-1", "0", "1"], &["20", "70", "99"]] {
        assert!(warnings(scale, "").is_empty(), "{scale:?}");
    }
}

fn repeated(first: &str, second: &str, flags: &str) -> (f64, Report) {
    let (dataset, report) = read(format!("user;item;rating;date\nann;a;1;{first}\nann;a;2;{second}\n"), flags);
    (dataset.person(0).values()[0], report)
}

#[test]
fn a_repeat_keeps_the_latest() {
    for (later, earlier) in [
        ("1000000000", "999999999"),
        ("1700000000.5", "1700000000.25"),
        ("-5", "-6"),
        ("2024-03-01", "2024-02-29 23:59:59.9"),
        ("2024-01-01T09:00:00Z", "2024-01-01T10:00:00+02:00"),
        ("2024/01/01 1:00:00 PM GMT+1", "2024/01/01 12:30:00 PM GMT+1"),
        ("01.03.2024", "02.01.2024"),
        ("01/03/2024", "13/01/2024"),
        ("3/1/24 9:05", "1/13/24 10:00"),
        ("1-Mar-2024", "February 2, 2024"),
        ("1704067201", "2024-01-01"),
        ("2024-01-01", "1704067199"),
    ] {
        assert_eq!([repeated(later, earlier, "").0, repeated(earlier, later, "").0], [1.0, 2.0], "{later}");
    }
    assert_eq!(assert_clean(format!("ann,007,1\n{ROWS}"), "").skipped.repeated, 1);
}

#[test]
fn rated_items_are_in_the_order_of_their_times_however_far_apart() {
    for first in ["2024-01-01", "0001-01-01"] {
        let others: String = (0..600).map(|item| format!("ann,x{item},1,2024-03-01\n")).collect();
        let dataset = read(
            format!(
                "user,item,rating,time\nann,c,1,2024-02-01\nann,b,1,2024-02-01\n{others}ann,d,1,{first}\nbo,b,1,\n"
            ),
            "",
        )
        .0;
        let history = dataset.profile(0).history;
        assert_eq!(history.iter().take(4).map(|entry| &*entry.item).collect::<Vec<_>>(), ["d", "c", "b", "x0"]);
        assert_eq!((history.len(), dataset.event_count()), (603, 603));
    }
}

#[test]
fn a_zone_is_applied_or_refused_by_name() {
    for time in [
        "2024-03-01t09:00:00z",
        "2024-03-01 03:00:00 CST",
        "2024-03-01 18:00:00 +0900 JST",
        "Fri, 1 Mar 2024 01:00:00 pst",
        "Fri Mar 01 03:00:00 CST 2024",
        "Fri Mar 01 2024 10:00:00 GMT+0100 (Central European Standard Time)",
        "01.03.2024 09:00 Uhr",
    ] {
        let dataset = read(format!("user;item;time\nann;a;{time}\n"), "").0;
        assert_eq!(dataset.events(0).next().unwrap().time.unwrap().to_string(), "2024-03-01T09:00:00Z", "{time}");
    }
    for zone in ["BST", "JST", "garbage", "+99:99", "America/New_York"] {
        let time = format!("2024-03-01 09:00:00 {zone}");
        let refusal = format!("the time zone {zone:?} is unknown");
        assert_refused(format!("user,item,time\nann,a,{time}\n"), "", &refusal);
        assert_refused(format!("ann,a,{time}\nbo,b,{time}\n"), "", &refusal);
        assert_refused(format!(r#"{{"user":"ann","history":[{{"item":"a","time":"{time}"}}]}}"#), "", &refusal);
        assert_mentions(&repeated(&time, &time, "").1.warnings, &refusal);
    }
}

#[test]
fn an_ambiguous_date_is_not_guessed() {
    let (kept, report) = repeated("01/02/2024", "02/01/2024", "");
    assert_eq!(kept, 2.0);
    assert_mentions(&report.warnings, "without --dates day-first or --dates month-first");
    assert_eq!(repeated("01/02/2024", "02/01/2024", "--dates day-first").0, 1.0);
    assert_eq!(repeated("01/02/2024", "02/01/2024", "--dates month-first").0, 2.0);
}

#[test]
fn ids_are_exact_and_suspect_ones_are_pointed_out() {
    let (dataset, report) = read("user,item,rating\n#1,007,5\n#1,7,4\n#1,\"Big\" Fish,4\n", "");
    assert_eq!(dataset.catalogue().iter().map(|item| item.0).collect::<Vec<_>>(), ["\"Big\" Fish", "007", "7"]);
    assert!(report.warnings.is_empty());
    for twin in ["ANN", "ann.", "Zoe\u{308}", "ｂｏ"] {
        assert_mentions(&read(format!("{ROWS}{twin},007,1\n"), "").1.warnings, "are two users");
    }
    for damaged in ["9.78E+12", "17.0", "NULL", "#REF!"] {
        assert_mentions(&read(format!("{ROWS}bo,{damaged},1\n"), "").1.warnings, "an export lost or rounded");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_quoted_id_and_any_score_come_back(
        id in "[a-zé\",;|\\\\>#=]([ -~é\n\t]{0,8}[a-z\",;\\\\])?",
        score in proptest::num::f64::NORMAL,
        separator in proptest::sample::select(vec![",", ";", "\t", "|", " "]),
    ) {
        let cell = format!("\"{}\"", id.replace('"', "\"\""));
        let text = ["user", "item", "rating\nann", &cell, &format!("{score:e}")].join(separator);
        let dataset = read(text, "").0;
        prop_assert_eq!(dataset.catalogue().id(0), id);
        prop_assert_eq!(dataset.scale().scores(), [score]);
    }
}
