use serde_json::json;

use super::*;
use crate::dataset::Item;
use crate::ranking::Preference;

#[test]
fn lines_arrays_and_single_ratings_give_the_same() {
    let lines = fixture("people.jsonl");
    let array = fixture("people.json");
    assert_eq!(assert_clean(&lines, "").format, "JSON Lines");
    assert_eq!(assert_clean(&array, "").format, "JSON array");
    assert_clean(array.replace('\n', ""), "");
    assert_clean(array.replace("},\n  {", "}\n{").trim().trim_matches(['[', ']']), "");
    assert_clean(lines.replace("4.5", "\"4.5\", \"unseen\": null"), "");
    assert_clean(lines.replace("\"user\"", "\"id\""), "");
    let report = assert_clean(rows_as(r#"{"reviewer_id": "U", "asin": "I", "overall": R, "text": "}"}"#), "");
    assert!(report.columns.unwrap().ends_with("ignored \"text\""));
    assert_mentions(
        &assert_clean(lines.replace("\"user\"", "\"age\": 9, \"user\""), "").warnings,
        "ignored the fields \"age\"",
    );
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
        ..Item::default()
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
        (r#"{"user": "cy"}"#, "cannot tell what the columns"),
        (r#"{"user": "cy", "history": [{"item": "a", "count": 0}]}"#, "event 1: a count must be above 0"),
        (r#"{"user": "cy", "history": ["a", ""]}"#, "event 2: in \"history\": an id cannot be empty"),
        (r#"{"user": "cy", "comparisons": ["a"]}"#, "in \"comparisons\": a comparison needs two items"),
        (r#"{"item": "a", "rating": 5}"#, "cannot tell what the columns"),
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

#[test]
fn histories_and_comparisons_read_back_exactly() {
    let lines = [
        r#"{"user":"ann","ratings":{"a":4.5},"history":["b"," a",{"item":"a","event":"NA","time":"0001-01-01T00:00:00Z"},{"item":"b","time":"2024-03-01T09:00:00.000001Z","count":0.5,"id":"7"},"b"],"comparisons":[[["b"],["c","a"]],[["a","b"]]]}"#,
        r#"{"user":"bo","ranking":[["a"]],"history":["c","a",{"item":"b","time":"1969-12-31T23:59:59.999Z"}],"ordered":false}"#,
        r#"{"user":"cy","history":[]}"#,
        r#"{"user":"di","comparisons":[[["a"],["b"]],[["b"],["a"]]]}"#,
        r#"{"user":"guest","ratings":{},"history":["NA"]}"#,
    ];
    let (dataset, report) = read(lines.join("\n"), "");
    let line =
        |(user, id)| format!(r#"{{"user":"{id}",{}"#, &serde_json::to_string(&dataset.profile(user)).unwrap()[1..]);
    assert_eq!((0..).zip(dataset.users().iter()).map(line).collect::<Vec<_>>(), lines);
    assert_eq!((report.events, report.comparisons), (9, 4));
}

#[test]
fn a_field_that_turns_up_late_is_still_read() {
    let text = "{\"user\": \"ann\", \"item\": \"a\"}\n".repeat(1100) + r#"{"user": "bo", "item": "b", "count": 3}"#;
    let dataset = read(text, "").0;
    assert_eq!((dataset.event_count(), dataset.events(1).next().unwrap().count), (1101, 3.0));
}
