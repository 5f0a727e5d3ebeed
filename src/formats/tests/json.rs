use serde_json::json;

use super::*;
use crate::dataset::Item;
use crate::ranking::Preference;

#[test]
fn lines_arrays_and_single_ratings_give_the_same() {
    let (lines, array) = (fixture("people.jsonl"), fixture("people.json"));
    assert_eq!(assert_clean(&lines, "").format, "JSON Lines");
    assert_eq!(assert_clean(&array, "").format, "JSON array");
    assert_clean(array.replace('\n', ""), "");
    assert_clean(array.replace("},\n  {", "}\n{").trim().trim_matches(['[', ']']), "");
    assert_clean(lines.replace("4.5", "\"4.5\", \"unseen\": null"), "");
    assert_clean(lines.replace("\"user\"", "\"id\""), "");
    let report = assert_clean(rows_as(r#"{"reviewer_id": "U", "asin": "I", "overall": R, "text": "}"}"#), "");
    assert_mentions(&report.warnings, "ignored the fields \"text\"");
}

#[test]
fn an_export_reads_back_whole() {
    let odd = " a\0,\"b\" > \u{feff}\r\n";
    let lines = [
        json!({"user": odd, "ratings": {odd: 0.1 + 0.2, "NA": -7}}),
        json!({"item": odd, "title": " padded\0", "tags": ["a|b", ""], "hidden": true}),
        json!({"user": 7, "ranking": [["NA", odd], [8]]}),
        json!({"user": "no ratings", "ratings": {}}),
        json!({"user": "no ranking", "ranking": []}),
        json!({"item": "unrated", "title": null, "tags": [], "hidden": false}),
    ];
    let dataset = read(lines.map(|line| line.to_string()).join("\n"), "").0;
    let of = |user| dataset.preference(dataset.users().index(user).unwrap());
    assert_eq!(of(odd), Preference::Ratings([(odd.into(), 0.1 + 0.2), ("NA".into(), -7.0)].into()));
    assert_eq!(of("7"), Preference::Ranking(vec![vec![odd.into(), "NA".into()], vec!["8".into()]]));
    assert_eq!([of("no ratings"), of("no ranking")], [Preference::Ratings([].into()), Preference::Ranking(vec![])]);
    let described = Item {
        title: Some(" padded\0".into()),
        tags: vec!["a|b".into(), String::new()],
        hidden: true,
        description: None,
    };
    assert_eq!(dataset.catalogue().iter().next(), Some((odd, &described)));
    assert_eq!(dataset.item_count(), 4);
}

#[test]
fn only_json_may_hold_nobody() {
    assert_eq!(read("", "--format jsonl").1.users, 0);
    assert_eq!(read("[]", "").1.users, 0);
    assert_eq!(read(r#"{"item": "a", "title": "A"}"#, "").1.items, 1);
    assert_refused("", "", "the file is empty");
}

#[test]
fn a_person_may_fill_megabytes() {
    let ratings: serde_json::Map<_, _> = (0..30_000).map(|item| (format!("{item:0>300}"), json!(item % 5))).collect();
    let person = json!({"user": "ann", "ratings": ratings});
    for text in [format!("{person}\n"), format!("[{person}]")] {
        assert_eq!(read(text, "").1.ratings, 30_000);
    }
}

#[test]
fn a_malformed_object_stops_the_load_or_is_counted() {
    for (object, cause) in [
        (r#"{"user": "cy", "ratings": {"a": 5}"#, "the JSON is malformed"),
        (r#"{"user": "cy", "ratings": {"a": 5, "a": 4}}"#, "in \"ratings\": the item \"a\" appears twice"),
        (r#"{"user": "cy", "ratings": {"b": 1, "a": "five"}}"#, "\"five\" is not a finite number"),
        (r#"{"user": "cy", "ratings": {}, "ranking": []}"#, "a person needs exactly one"),
        (r#"{"user": "cy", "ranking": "a < b"}"#, "in \"ranking\": `<` is read both ways"),
        (r#"{"user": "", "ratings": {}}"#, "in \"user\": an id cannot be empty"),
        (r#"{"user": null, "ratings": {}}"#, "the user is null"),
        (r#"{"user": "cy", "item": "a"}"#, "there is no order to learn"),
        (r#"{"item": "a", "rating": 5}"#, "there is no order to learn"),
        (r#"{"user": "ann", "ranking": "x > y"}"#, "the user \"ann\" appears again"),
    ] {
        let text = format!("{}{object}\n", fixture("people.jsonl"));
        assert_refused(&text, "", &format!("line 4: {cause}"));
        assert_eq!(assert_clean(&text, "--skip-bad-rows").skipped.bad_rows, 1);
    }
    let array = fixture("people.json");
    assert_refused(array.replace("4.5", "NaN"), "", "line 5: the JSON is malformed");
    assert_refused(array.replace(']', ""), "", "ends before the array's `]`");
    assert_refused(format!("{array}[]"), "", "more text after");
    assert_refused(format!("// people\n{array}"), "", "line 1: expected an object");
}

#[test]
fn options_are_read_by_their_field_names() {
    let given = json!({"format": "wide-ranks", "unranked": "last", "missing": "0", "skip_bad_rows": true});
    let parsed = ReadOptions { display_name: Some("file".into()), ..serde_json::from_value(given).unwrap() };
    let flags = options("--format wide-ranks --unranked last --missing 0 --skip-bad-rows");
    assert_eq!(format!("{parsed:?}"), format!("{flags:?}"));
    assert!(serde_json::from_value::<ReadOptions>(json!({"max_ratings": 1})).is_err());
}
