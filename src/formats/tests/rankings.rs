//! PrefLib, and one ranking a line.

use super::*;

#[test]
fn preflib_in_both_layouts_is_the_same_as_ranking_lines() {
    let lines = fixture("rankings.txt");
    let tied = r#"{"ranking":[["3"],["1","2"]]}"#;
    let strict = r#"{"ranking":[["1"],["2"],["3"]]}"#;
    assert_eq!(preferences(&read(&lines, "").0), [strict, strict, r#"{"ranking":[["2"]]}"#, tied]);
    for text in [fixture("election.toi"), fixture("old-election.toi")] {
        assert!(assert_same(&text, "", &lines).warnings.is_empty());
        let dataset = read(text, "").0;
        let titles: Vec<_> = dataset.catalogue().iter().map(|item| item.1.title.as_deref().unwrap()).collect();
        assert_eq!(titles, ["Ann", "Bo, Jr.", "Zoë"]);
    }
    assert_same(fixture("election.toi").replace("{1,2}", " { 2, 1 } "), "", &lines);
    assert_same("2\n0,Ann\n1,Bo\n2,2,2\n1,0,1\n1,1,0\n", "", "0 > 1\n1 > 0\n");
}

#[test]
fn each_ordinal_type_is_read() {
    for (kind, ballot, ranking) in [("soc", "2,3,1", "2>3>1"), ("soi", "2,3", "2>3"), ("toc", "{2,3},1", "2,3>1")] {
        let text = format!("# DATA TYPE: {kind}\n# NUMBER ALTERNATIVES: 3\n1: 1,2,3\n2: {ballot}\n");
        assert_same(text, "", &format!("1>2>3\n{ranking}\n{ranking}\n"));
    }
}

#[test]
fn categories_are_scores_on_one_scale() {
    let approves = r#"{"ratings":{"1":2,"2":1,"3":1}}"#;
    let everyone = |flags| preferences(&read(fixture("approval.cat"), flags).0);
    assert_eq!(everyone(""), [r#"{"ratings":{"1":1,"2":1}}"#, approves, approves]);
    assert_eq!(everyone("--unranked last")[0], r#"{"ratings":{"1":1,"2":1,"3":0}}"#);
    assert_refused(fixture("approval.cat").replace("{},", ""), "", "line 11: the header states 2 categories");
}

#[test]
fn unranked_items_can_go_last() {
    let completed = "1 > 2 > 3\n1 > 2 > 3\n3 > 1,2\n2 > 1,3\n";
    assert_same(fixture("election.toi"), "--unranked last", completed);
    assert_same(fixture("rankings.txt"), "--unranked last", completed);
    assert_same(
        "user,item,rank\nann,a,1\nbo,b,1\nbo,c,2\n",
        "--unranked last",
        "user,ranking\nann,\"a>b,c\"\nbo,b>c>a\n",
    );
    assert_mentions(&assert_clean(ROWS, "--unranked last").warnings, "changes rankings only");
}

#[test]
fn generated_ids_follow_the_content_and_not_its_order() {
    let clean = "a > b,c\nb > a\nc\n";
    assert_same("# a comment\nb ≺ a\n\nc\n\"a\" | c, b\n", "", clean);
    assert_same("b|a|c\nc|b|a\n", "", "c > b > a\nb > a > c\n");
    let first = read(clean, "").0;
    let second = read(format!("{clean}c > a\n"), "").0;
    assert!(first.users().iter().all(|id| second.users().index(id).is_none()));
}

#[test]
fn a_malformed_ballot_stops_the_load_or_is_counted() {
    for (ballot, cause) in [
        ("1: 1,4", "the header has no alternative 4"),
        ("1: 1,{2,1}", "alternative 1 appears twice"),
        ("1: 1,{2,3", "a `{` is never closed"),
        ("1: {1,{2}}", "expected a whole number"),
        ("1: {1}2", "expected a comma"),
        ("1: 1,,2", "an alternative is missing"),
        ("-1: 1", "expected a whole number"),
        ("5: 1", "a count of 5 passes the 4 voters"),
        ("1,2,3", "expected a count"),
    ] {
        let text = fixture("election.toi").replace("2: 1,2,3", &format!("{ballot}\n2: 1,2,3"));
        assert_refused(&text, "", &format!("line 10: {cause}"));
        assert_eq!(assert_same(&text, "--skip-bad-rows", &fixture("rankings.txt")).skipped.bad_rows, 1);
    }
}

#[test]
fn a_file_that_is_not_what_it_seems_gets_a_message() {
    let election = fixture("election.toi");
    assert_mentions(&read(election.replace("1: 2\n", ""), "").1.warnings, "states 4 voters, but 3 were read");
    assert_refused(election.replace("TYPE: toi", "TYPE: wmd"), "", "\"wmd\" holds no rankings");
    assert_refused(election.repeat(2), "", "a second election");
    assert_refused("a > b\nb > b\n", "", "line 2: the item \"b\" appears twice");
    assert_refused("a < b\n", "", "`<` is read both ways");
    assert_refused("ann: a > b\nbo: b > a\n", "", "seems to start with a label");
    assert_mentions(&read("Our ballots\na > b\n", "").1.warnings, "if it is a title");
}
