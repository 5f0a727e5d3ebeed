use super::*;

#[test]
fn a_wide_sheet_gives_the_same_as_rows() {
    let sheet = fixture("wide.csv");
    assert_eq!(assert_clean(&sheet, "").skipped.missing, 2);
    for text in [
        sheet.replacen("name", "", 1),
        sheet.replacen("name", "Who are you?", 1),
        sheet.replacen("name,", "", 1).replace(',', "\t"),
        sheet.replace(',', ";").replace('.', ","),
        sheet.replace(",,", ",NA,"),
        format!("Film club survey,,,\n,,,\n{sheet}"),
        "007,Amélie,name,Big Fish\n4.5,3,ann,1\n2,,bo,5\n,5,Zoë,2.5\n".to_owned(),
        "name,007,Big Fish,Amélie\nann,4.5,1,3\nbo,2,5\nZoë,,2.5,5\ncy,,,\n".to_owned(),
    ] {
        assert_clean(text, "");
    }
    assert_clean(sheet.replace(",,", ",0,"), "--missing 0");
}

#[test]
fn a_form_export_keeps_each_persons_latest_answers() {
    let text = "Timestamp,Email Address,007,Amélie,Big Fish,Comments\n\
        2024/03/02 9:00:00,ann,4.5,3,1,Fun\n2024/03/02 9:10:00,bo,2,,5,\n\
        2024/03/02 9:20:00,Zoë,,5,2.5,\n2024/03/01 9:00:00,ann,1,1,1,\n";
    let report = assert_clean(text, "");
    assert_eq!(report.skipped.repeated, 3);
    assert_mentions(&report.warnings, "ignored \"Comments\"");
}

#[test]
fn a_pivot_table_has_numbers_for_names() {
    let clean = "1,10,5\n1,11,3\n2,11,4\n2,12,4\n";
    assert_same("userId,10,11,12\n1,5,3,\n2,,4,4\n", "", clean);
    assert_same(",10,11,12\n1,5,3,\n2,,4,4\n", "", clean);
}

#[test]
fn names_are_not_mistaken_for_roles() {
    assert_same("ID,a,b\n11402345678,5,3\n", "", "11402345678,a,5\n11402345678,b,3\n");
    assert_same("User,Rank (2001),Time\nann,5,3\n", "", "ann,Rank (2001),5\nann,Time,3\n");
}

#[test]
fn people_need_no_names_and_items_no_header() {
    let clean = "{\"ratings\": {\"1\": 5, \"2\": 3}}\n{\"ratings\": {\"2\": 4, \"3\": 4}}";
    assert_same("5,3,99\n99,4,4\n", "--format wide --missing 99", clean);
    assert_same(
        "a,b,c\n5,3,\n,4,4\n",
        "",
        &clean.replace("\"1\"", "\"a\"").replace("\"2\"", "\"b\"").replace("\"3\"", "\"c\""),
    );
}

#[test]
fn ranks_are_not_taken_for_ratings() {
    let text = "name,a,b,c\nann,2,1,3\nbo,1,,2\n";
    assert_refused(text, "", "`--format wide-ranks` if each row is a person's ranks and 1 is best");
    assert_same(text, "--format wide-ranks", "user,ranking\nann,b > a > c\nbo,a > c\n");
    assert_eq!(read(text, "--format wide").0.scale().scores(), [1.0, 2.0, 3.0]);
}

#[test]
fn columns_of_places_hold_items() {
    let clean = "user,ranking\nann,3 > 7 > 1\nbo,7 > 2\n";
    assert_same("voter,2nd choice,First choice,3rd choice,Ward\nann,7,3,1,4\nbo,2,7,,4\n", "", clean);
    let unsure = "voter,rank1,rank2,rank3\nann,3,7,1\nbo,7,2,0\n";
    assert_refused(unsure, "", "`--format choices` if the cells are items");
    assert_same(unsure, "--format choices --missing 0", clean);
    assert_same("Choice 1,Choice 2\nElm,Oak\nOak,Ash\n", "", "Elm > Oak\nOak > Ash\n");
    assert_eq!(assert_same("first,second\nElm,Oak\nOak,Oak\n", "", "Elm > Oak\nOak\n").skipped.void_places, 1);
}

#[test]
fn short_rankings_that_pass_for_rows_get_a_warning() {
    assert_mentions(&read("3|7|1\n3|7|2\n3|7|5\n7|3|1\n7|3|5\n", "").1.warnings, "most rows repeat");
}

#[test]
fn a_sheet_that_could_be_misread_is_refused() {
    let with_age = "name,Age,007,Amélie,Big Fish\nann,34,4.5,3,1\nbo,51,2,,5\nZoë,19,,5,2.5\n";
    assert_clean(with_age, "--columns ignore=age");
    for (text, expected) in [
        (with_age, "the numbers under \"Age\" may not be ratings"),
        ("name,Gender,a,b\nann,1,5,4\nbo,2,3,3\n", "the numbers under \"Gender\" may not be ratings"),
        ("a,b,c\n1,1,5\n1,2,3\n2,1,4\n", "cannot tell what the columns"),
        ("name,a,a\nann,5,4\n", "two columns are called \"a\""),
        ("name,a,b\nann,5,4\nbo,3,good\n", "line 3: under \"b\", \"good\" is not a finite number"),
        ("name,a,b\nann,5,4\nAverage,5,4\n", "line 3: the row \"Average\" looks like a summary"),
    ] {
        assert_refused(text, "", expected);
    }
}
