use super::*;

fn catalogue(items: impl AsRef<[u8]>, flags: &str) -> Result<Vec<String>, String> {
    let (dataset, _) = load_bytes(None, Some(items.as_ref()), &options(flags)).map_err(|error| error.to_string())?;
    let describe = |(id, item): (&str, &crate::dataset::Item)| {
        format!("{id}={}={}", item.title.as_deref().unwrap_or("?"), item.tags.join("+"))
    };
    Ok(dataset.catalogue().iter().map(describe).collect())
}

#[test]
fn titles_and_tags_join_the_ratings() {
    let items = fixture("items.csv") + "unseen,,\n";
    let expected = [
        "007=Spy, The (1962)=Action+Thriller",
        "Amélie=Le Fabuleux Destin d’Amélie=Comedy",
        "Big Fish=The \"Big\" Fish=",
        "unseen=?=",
    ];
    assert_eq!(catalogue(&items, "").unwrap(), expected);
    let (dataset, report) = load_bytes(Some(ROWS.as_bytes()), Some(items.as_bytes()), &options("")).unwrap();
    assert_eq!((report.users, report.items, report.ratings), (3, 4, 7));
    assert_eq!(dataset.catalogue().item(0).tags, ["Action", "Thriller"]);
    assert!(report.format.ends_with("a row for each rating"));
    assert_mentions(&report.notes, "describes 4 items, 1 of them unrated");
}

#[test]
fn every_layout_gives_the_same_catalogue() {
    let flagged = "1|Café, The (1995)|01-Jan-1995||http://example.org/?a,b|0|1|0|0|0|1|0|0|0|0|0|0|0|0|0|0|0|0|0\n\
        2|Two||||1|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0\n";
    for (text, flags) in [
        ("Our films\nGenres;Name;ID\nAction|Comedy;Café, The (1995);1\n;Two;2\n", ""),
        ("1::Café, The (1995)::Action|Comedy\n2::Two::\n", ""),
        ("1,\"Café, The (1995)\",Action|Comedy\n2,Two\n", ""),
        ("item_id:token\tmovie_title:token_seq\tclass:token_seq\n1\tCafé, The (1995)\tAction Comedy\n2\tTwo\t\n", ""),
        (r#"[{"id": 1, "name": "Café, The (1995)", "genres": "Action|Comedy"}, {"item": "2", "title": "Two"}]"#, ""),
        ("x;y;z\nCafé, The (1995);1;Action|Comedy\nTwo;2;\n", "--items-columns item=y,title=x,tags=z"),
        (flagged, ""),
    ] {
        let latin = encoding_rs::WINDOWS_1252.encode(text).0;
        assert_eq!(catalogue(latin, flags).unwrap(), ["1=Café, The (1995)=Action+Comedy", "2=Two="], "{text}");
    }
}

#[test]
fn netflix_titles_hold_unquoted_commas() {
    assert_eq!(
        catalogue(fixture("movie_titles.txt"), "").unwrap(),
        ["17=Salt, Pepper, and Time (2003)=", "18=Café Nine="]
    );
    assert_eq!(catalogue("id,year,title\n1,1999,One\n2,2001,Two\n", "").unwrap(), ["1=One=", "2=Two="]);
}

#[test]
fn the_wrong_items_file_gets_a_message() {
    assert!(catalogue(fixture("people.jsonl"), "").unwrap_err().contains("line 1: expected an item"));
    assert!(catalogue(fixture("ratings.csv"), "").unwrap_err().contains("is known as a title or tags"));
    assert!(catalogue("id,title\n1,One, Two\n", "").unwrap_err().contains("line 2: expected 2 cells"));
    let report = load_bytes(Some(ROWS.as_bytes()), Some(b"id,title\n7,Spy\n"), &options("")).unwrap().1;
    assert_mentions(&report.warnings, "none of its ids is that of a rated item");
}

#[test]
fn tags_may_be_listed_in_other_ways() {
    let parquet = std::fs::read(fixture_path("items.parquet")).unwrap();
    assert_eq!(catalogue(parquet, "").unwrap(), ["1=Café, The (1995)=Action+Comedy", "2=Two="]);
    for tags in ["Action, Comedy", "Action;Comedy", "['Action', 'Comedy']"] {
        assert_eq!(catalogue(format!("id,genres\n1,\"{tags}\"\n"), "").unwrap(), ["1=?=Action+Comedy"]);
    }
    assert_eq!(catalogue("id,category\n1,\"Food, Drink\"\n", "").unwrap(), ["1=?=Food, Drink"]);
    assert_eq!(catalogue(r#"{"nr": 1, "wie": "One"}"#, "--items-columns item=nr,title=wie").unwrap(), ["1=One="]);
}

#[test]
fn a_description_and_an_outright_hidden_are_kept() {
    let json =
        r#"[{"item": "a", "description": "Long", "hidden": false}, {"item": "b"}, {"item": "c", "hidden": true}]"#;
    for text in ["item,description,hidden\na,Long,false\nb,,\nc,,yes\n", json] {
        let dataset = load_bytes(None, Some(text.as_bytes()), &options("")).unwrap().0;
        let items = [0, 1, 2].map(|item| dataset.catalogue().item(item));
        assert_eq!(items.map(|item| item.description.as_deref()), [Some("Long"), None, None]);
        assert_eq!(items.map(|item| item.hidden), [false, false, true]);
        assert_eq!([0, 1, 2].map(|item| dataset.is_unhidden(item)), [true, false, false]);
    }
}
