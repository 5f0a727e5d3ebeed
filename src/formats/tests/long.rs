use super::*;

#[test]
fn the_clean_file_is_read_and_described() {
    let (dataset, report) = read(fixture("ratings.csv"), "");
    assert_eq!(dataset.users().iter().collect::<Vec<_>>(), ["Zoë", "ann", "bo"]);
    let expected = [
        r#"{"ratings":{"007":2,"Big Fish":5}}"#,
        r#"{"ratings":{"007":4.5,"Amélie":3,"Big Fish":1}}"#,
        r#"{"ratings":{"Amélie":5,"Big Fish":2.5}}"#,
    ];
    assert_eq!(preferences(&dataset), expected);
    let expected = "Read file
  format    text separated by commas, a row for each rating
  encoding  UTF-8
  columns   user = user, item = item, rating = rating, time = timestamp
  users     3
  items     3
  ratings   7
  scale     1 to 5, 6 levels
  events    7
  skipped   1 repeated rating";
    assert_eq!(report.to_string(), expected);
}

#[test]
fn columns_are_found_by_name() {
    for (header, pattern) in [
        ("userId,movieId,rating,timestamp", "U,I,R,96498270#"),
        ("STARS,Product,customer_id", "R,I,U"),
        ("\"User-ID\";\"ISBN\";\"Book-Rating\"", "\"U\";\"I\";\"R\""),
        ("user_id:token\titem_id:token\trating:float", "U\tI\tR"),
        ("\"\",\"user\",\"movie\",\"score\"", "\"#\",U,I,R"),
        ("\"user\" \"movie\" \"score\"", "\"#\" \"U\" \"I\" R"),
        ("id,User Name,User ID,Title,Item ID,Rating (1-5),review", "#,x,U,y,I,R,\"good,\n\"\"very\"\"\""),
        ("user,item,rating,category", "U,I,R,Books > Fiction|Old"),
        ("user,item,rating,review", "U,I,R,\"a \\\"fine\\\", long one\""),
        ("user,item,rating,comment", "U,I,R"),
        ("user,thing,rating", "U,I,R"),
        ("# item user rating", "\"I\" U R"),
    ] {
        assert_clean(format!("{header}\n{}", rows_as(pattern)), "");
    }
}

#[test]
fn any_separator_gives_the_same() {
    for separator in [",", ";", "\t", "|", "::", " , ", " \t "] {
        let rows = rows_as(&["U", "I", "R"].join(separator));
        assert_clean(["user", "item", "rating\n"].join(separator) + &rows, "");
        assert_mentions(&assert_clean(rows, "").notes, "no header, so the columns were taken as user, item, rating");
    }
    assert_clean(rows_as("  U   \"I\"  R "), "");
    assert_clean(rows_as("U~~I~~R"), "--separator ~~");
    assert_clean(rows_as("U\tI\tR"), "--separator \\t");
}

#[test]
fn decimal_commas_are_read_under_every_separator() {
    for pattern in ["U;I;R", "U\tI\tR", "U|I|R", "U,I,\"R\"", "U \"I\" R"] {
        assert_clean(rows_as(pattern).replace('.', ","), "");
    }
    assert_same("1 10 4,5\n1 11 3,0\n2 10 2,5\n", "", "1,10,4.5\n1,11,3\n2,10,2.5\n");
    assert_refused("user,item,rating\nann,a,4,5\nbo,a,3,5\n", "", "line 2: expected 3 cells, but the row has 4");
}

#[test]
fn what_spreadsheets_add_is_passed_over() {
    let clean = fixture("ratings.csv");
    for text in [
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace('\n', "\n\n,,,\n"),
        clean.replace('\n', ",,\n"),
        clean.replace(',', "\u{a0}, "),
        clean.replace("007", "=\"007\""),
        clean.trim_end().to_owned(),
        format!("sep=;\n{}", clean.replace(',', ";")),
        format!("Film club, March 2024\nExported by Ann,,,\n\n{clean}"),
        format!("# exported\n{clean}# the end\n\x1a"),
        format!("Film club\n{ROWS}"),
        format!("{clean}\u{feff}{clean}"),
    ] {
        assert_clean(text, "");
    }
}

#[test]
fn flags_override_the_guesses() {
    let unknown = format!("wer,was,wie\n{ROWS}");
    assert_refused(&unknown, "", "line 1: cannot tell what the columns \"wer\", \"was\", \"wie\" are");
    for flags in ["wer,was,wie", "rating=WIE,user=1,item=was", "user,item,rating", "1,2,3"] {
        assert_clean(&unknown, &format!("--columns {flags}"));
    }
    assert_clean(rows_as("#,R,I,U"), "--columns -,rating,item,user");
    assert_clean(format!("item,user,rating\n{ROWS}"), "--columns user=1,item=2");
    assert_clean(format!("1,2,3\n{ROWS}"), "--header true --columns 1,2,3");
    assert_refused(&unknown, "--columns user=who", "--columns names \"who\", but there are \"wer\"");
    assert_refused(&unknown, "--columns usr=1", "--columns cannot use \"usr=1\"");
    assert_refused(&unknown, "--columns user=1,item=1", "twice");
}

#[test]
fn a_lower_rank_is_better() {
    let clean = r#"{"user": "ann", "ranking": "b > a,c"}"#;
    assert_same("user,item,rank\nann,a,2\nann,b,1\nann,c,2\n", "", clean);
    assert_same("ann,a,7\nann,b,1\nann,c,7\n", "--columns rank=3", clean);
    assert_same("user,ranking\nann,\"b > a,c\"\n", "", clean);
    assert_same("user,item,score,rank\nann,a,9,2\nann,b,1,1\nann,c,5,2\n", "--columns rank=rank", clean);
}

#[test]
fn what_is_ambiguous_is_refused() {
    for (text, expected) in [
        ("user,item,score,rank\nann,a,9,2\n", "more than one way"),
        ("user,item,score,stars\nann,a,9,2\n", "each of \"score\", \"stars\" could be the rating"),
        ("ann,5,3,4\nbo,2,2,1\n", "no header to say what the 4 columns are"),
        ("1|2|3\n3|1|2\n", "--format choices"),
        ("user,item,rating\n", "no row of data"),
        ("\n \n", "the file is empty"),
        ("<!DOCTYPE html>\n<html>", "a web page"),
    ] {
        assert_refused(text, "", expected);
    }
    assert_refused(fixture("items.csv"), "", "goes with --items");
}

#[test]
fn a_malformed_row_stops_the_load_or_is_counted() {
    for (row, cause) in [
        ("cy,a,five", "\"five\" is not a finite number"),
        ("cy,a,inf", "\"inf\" is not a finite number"),
        ("cy,a,1e999", "\"1e999\" is not a finite number"),
        ("cy,5", "expected 3 cells, but the row has 2"),
        ("cy,a,b,5", "expected 3 cells, but the row has 4"),
        ("cy,,5", "the item is not usable"),
        (",a,5", "the user is not usable"),
        ("cy,\"a,5", "a double quote opens a cell and is never closed"),
    ] {
        let text = format!("user,item,rating\n\n{row}\n{ROWS}");
        assert_refused(&text, "", &format!("file, line 3: {cause}"));
        let report = assert_clean(&text, "--skip-bad-rows");
        assert_eq!(report.skipped.bad_rows, 1);
        assert_mentions(&report.warnings, cause);
    }
    assert_refused("user,item,rating\nann,\"two\nlines\",5\nbo,a,x\n", "", "line 4");
    assert_refused("1,10,x\n1,11,4\n2,10,5\n", "", "line 1: \"x\" is not");
    assert_refused(
        "user,item,rating\nann,a,x\n",
        "--skip-bad-rows",
        "holds no ratings, events or comparisons (skipped 1 bad row)",
    );
}

#[test]
fn movielens_and_netflix_layouts_agree() {
    let clean = "6,17,3\n8,17,5\n6,18,4\n9,18,1\n";
    assert_same(fixture("u.data"), "", clean);
    assert_same(fixture("u.data").replace('\t', "::"), "", clean);
    assert_eq!(assert_same(fixture("netflix.txt"), "", clean).format, "Netflix Prize");
    assert_same(fixture("netflix.txt") + "6,2,2003-01-01\n", "", clean);
    assert_same(fixture("netflix.txt") + "1x:\n7,2,2003-01-01\n", "--skip-bad-rows", clean);
    assert_refused("17:\n6\n8\n", "", "line 2: expected user,rating,date");
}

#[test]
fn a_netflix_folder_brings_its_titles() {
    let folder = tempfile::tempdir().unwrap();
    let load_folder = || load(Some(folder.path()), None, &ReadOptions::default(), &Silent);
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("probe.txt", "17:\n6\n");
    write("qualifying.txt", "17:\n6,2005-12-19\n");
    assert!(load_folder().unwrap_err().to_string().contains("name one of its files"));

    std::fs::create_dir(folder.path().join("training_set")).unwrap();
    let ratings = fixture("netflix.txt");
    let (first, second) = ratings.split_at(ratings.find("18:").unwrap());
    write("training_set/mv_0000017.txt", first);
    write("more.txt", second);
    write("movie_titles.txt", &fixture("movie_titles.txt"));
    let (dataset, report) = load_folder().unwrap();
    assert_eq!(dataset.fingerprint(), read(&ratings, "").0.fingerprint());
    assert_eq!(dataset.catalogue().item(0).title.as_deref(), Some("Salt, Pepper, and Time (2003)"));
    assert_eq!(report.format, "Netflix Prize, 2 files");

    write("training_set/mv_0000019.txt", "19:\n6,x,2005-12-19\n");
    assert!(load_folder().unwrap_err().to_string().contains("mv_0000019.txt, line 2"));
}
