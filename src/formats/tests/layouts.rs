//! The examples of tests/fixtures/layouts, whose README gives their form.

use super::*;
use crate::ranking::{Interaction, Preference, Profile};

fn notation(groups: &[Vec<String>]) -> String {
    groups.iter().map(|group| group.join(",")).collect::<Vec<_>>().join(" > ")
}

fn event(Interaction { item, kind, time, count, id, .. }: &Interaction) -> String {
    let kind = kind.as_ref().map(|kind| format!(":{kind}"));
    let count = (*count != 1.0).then(|| format!("×{count}"));
    let parts = [kind, count, time.map(|time| format!("@{time}")), id.as_ref().map(|id| format!("#{id}"))];
    parts.into_iter().flatten().fold(item.clone(), |text, part| text + &part)
}

fn spaced(parts: impl Iterator<Item = String>) -> Option<String> {
    parts.reduce(|text, part| format!("{text} {part}"))
}

fn person(id: &str, profile: &Profile) -> String {
    let preference = profile.preference.as_ref().and_then(|preference| match preference {
        Preference::Ratings(ratings) => spaced(ratings.iter().map(|(item, score)| format!("{item}={score}"))),
        Preference::Ranking(groups) => Some(notation(groups)),
    });
    let took = if profile.unordered { "took any" } else { "took" };
    let history = spaced(profile.history.iter().map(event)).map(|events| format!("{took} {events}"));
    let comparisons = spaced(profile.comparisons.iter().map(|groups| format!("[{}]", notation(groups))));
    let is_generated = id.find('-') == Some(12);
    let parts: Vec<String> = [preference, history, comparisons].into_iter().flatten().collect();
    format!("{}: {}", if is_generated { "*" } else { id }, parts.join("; "))
}

/// Everybody as the examples write them, sorted.
pub fn people(dataset: &Dataset) -> Vec<String> {
    let mut all: Vec<String> =
        (0..).zip(dataset.users().iter()).map(|(at, id)| person(id, &dataset.profile(at))).collect();
    all.sort();
    all
}

fn is_flags(text: &str) -> bool {
    text.starts_with("--") && !text.contains("NAME")
}

/// Every set of flags that a message offers.
pub fn hints(message: &str) -> impl Iterator<Item = &str> {
    message.split('`').skip(1).step_by(2).filter(|text| is_flags(text))
}

fn check(flags: &str, file: &[u8], expected: &str) -> Result<(), String> {
    let load = |flags: &str| load_bytes(Some(file), None, &options(flags)).map_err(|error| error.to_string());
    let lines = |start: &'static str| expected.lines().filter_map(move |line| line.strip_prefix(start));
    let mut loaded = load(flags);
    if let Some(cause) = lines("refused ").next() {
        return if loaded.as_ref().is_err_and(|error| error.contains(cause)) {
            Ok(())
        } else {
            Err(format!("{:?}", loaded.map(|loaded| people(&loaded.0))))
        };
    }
    if let Some(hint) = lines("hint ").next() {
        let message = loaded.map_or_else(Ok, |loaded| Err(format!("read as {:?}", people(&loaded.0))))?;
        if !hints(&message).any(|offered| offered == hint) {
            return Err(message);
        }
        // Each of the others is right for some file, and so must settle the question too.
        hints(&message)
            .try_for_each(|other| load(other).map(drop).map_err(|error| format!("with {other}: {error}")))?;
        loaded = load(hint);
    }
    let (dataset, report) = loaded?;
    let is_person = |line: &&str| !["hint ", "says ", "title "].iter().any(|start| line.starts_with(start));
    let repeated = |line: &str| {
        let (count, line) = line.split_once(" × ").map_or((1, line), |(count, line)| (count.parse().unwrap(), line));
        vec![line.to_owned(); count]
    };
    let mut everybody: Vec<String> = expected.lines().filter(is_person).flat_map(repeated).collect();
    everybody.sort();
    let titles: Vec<String> =
        dataset.catalogue().iter().filter_map(|(id, item)| Some(format!("{id}: {}", item.title.as_ref()?))).collect();
    let is_right = people(&dataset) == everybody
        && lines("says ").all(|text| report.to_string().contains(text))
        && lines("title ").all(|title| titles.iter().any(|own| own == title));
    if is_right { Ok(()) } else { Err(format!("{:?} {titles:?}\n{report}", people(&dataset))) }
}

fn check_all(name: &str) {
    let examples = fixture(&format!("../layouts/{name}"));
    let mut faults = Vec::new();
    for example in examples.split("=== ").skip(1) {
        let (title, rest) = example.split_once('\n').unwrap();
        let (file, expected) = rest.split_once("\n---\n").unwrap();
        let flags = title.split_once('|').map_or("", |parts| parts.1);
        let from_windows: Vec<u8> =
            format!("\u{feff}{file}\n").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let outcome = check(flags, file.as_bytes(), expected).and_then(|()| check(flags, &from_windows, expected));
        faults.extend(outcome.err().map(|fault| format!("{title}: {fault}")));
    }
    assert!(examples.starts_with("=== ") && faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn logs_of_shops_and_players() {
    check_all("logs.txt");
}

#[test]
fn games_races_and_tasks() {
    check_all("games.txt");
}

#[test]
fn sheets_and_the_exports_of_forms() {
    check_all("surveys.txt");
}

#[test]
fn cast_vote_records() {
    check_all("ballots.txt");
}

#[test]
fn own_exports_catalogues_and_json() {
    check_all("people.txt");
}

#[test]
fn the_order_of_dates_may_show_only_after_the_sample() {
    for (row, last) in [
        ("ann,a,01/02/2024\n", "ann,b,13/02/2024"),
        (
            "{\"user\": \"ann\", \"item\": \"a\", \"date\": \"01/02/2024\"}\n",
            r#"{"user": "ann", "item": "b", "date": "13/02/2024"}"#,
        ),
    ] {
        let dataset = read(row.repeat(1200) + last, "").0;
        assert_eq!(dataset.event_count(), 1201);
        assert_eq!(dataset.events(0).next().unwrap().time.unwrap().to_string(), "2024-02-01T00:00:00Z");
    }
}

#[test]
fn a_time_ahead_of_the_clock_is_a_mistake_unless_the_whole_file_is_shifted() {
    let now = crate::ranking::Time::now().0 / 1_000_000;
    let log = |times: [i64; 3]| {
        times.iter().fold("user,item,time\n".to_owned(), |text, time| format!("{text}ann,a,{time}\n"))
    };
    let next_year = now + 365 * 86_400;
    assert!(read(log([now - 9, now, now + 3600]), "").1.warnings.is_empty());
    assert_refused(log([now - 9, now, next_year]), "", "line 4: the time");
    assert_mentions(&read(log([next_year; 3]), "").1.warnings, "are in the future");
}

/// Ranks with gaps, ties and a stray column are never taken for ratings, and plain ratings are not held up.
#[test]
fn generated_sheets_are_told_apart() {
    let mut random = crate::numeric::Random::keyed(&[13]);
    for case in 0..60 {
        let items = 3 + case % 7;
        let are_ranks = case % 2 == 0;
        let mut text = (0..items).fold("name".to_owned(), |header, item| format!("{header},tree{}", "x".repeat(item)));
        text += if case % 3 == 0 { ",visits" } else { "" };
        for person in 0..20 {
            let mut cells: Vec<String> =
                (1..=items).map(|place| if are_ranks { place } else { 1 + random.below(5) }.to_string()).collect();
            match random.below(8) {
                0 => cells[random.below(items)].clear(),
                1 => cells[2] = cells[1].clone(),
                _ => {}
            }
            random.shuffle(&mut cells);
            cells.extend((case % 3 == 0).then(|| (1 + random.below(5)).to_string()));
            text += &format!("\np{person},{}", cells.join(","));
        }
        match load_bytes(Some(text.as_bytes()), None, &options("")) {
            Ok(_) => assert!(!are_ranks, "{text}"),
            Err(error) => {
                assert!(are_ranks, "{error}\n{text}");
                let ranks = hints(&error.cause).find(|hint| hint.contains("wide-ranks"));
                assert_eq!(
                    read(&text, ranks.unwrap_or_else(|| panic!("{error}\n{text}"))).0.item_count(),
                    items,
                    "{text}"
                );
            }
        }
    }
}
