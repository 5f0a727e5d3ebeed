//! Headers of several rows, joined into one whose names read `Question [Item]`, as Google Forms writes them.

use crate::formats::names::{forms, has_word, letters};
use crate::formats::numbers::approximate;
use crate::formats::table::Table;
use crate::formats::table::record::Record;

/// `above` are the rows over `header`. The rows under it that hold names move from the sample to `headers`.
pub fn merge(above: &[Record], header: Record, table: &mut Table, headers: &mut Vec<Record>) -> Record {
    let is_import_ids = |row: &Record| row.filled().next().is_some_and(|cell| letters(cell).starts_with("importid"));
    let import_ids = table.sample.iter().take(2).position(is_import_ids);
    headers.extend(import_ids.map(|row| table.sample.remove(row)));
    let names = match (above, table.sample.first()) {
        ([.., contests, choices], _) if letters(header.cell(0)) == "cvrnumber" => {
            return header.with_cells(dominion(contests, choices, &header).iter().map(String::as_str));
        }
        (_, Some(second)) if import_ids == Some(1) || holds_question_texts(&header, second) => {
            qualtrics(&header, second)
        }
        (_, Some(second)) if holds_items(&header, second) => survey_monkey(&header, second),
        _ => return header,
    };
    headers.push(table.sample.remove(0));
    header.with_cells(names.iter().map(String::as_str))
}

fn holds_question_texts(codes: &Record, second: &Record) -> bool {
    let mut texts =
        codes.cells().zip(second.cells()).filter(|(code, _)| forms::is_code(code) && code.contains('_')).peekable();
    forms::is_export(second.cells())
        || (texts.peek().is_some() && texts.all(|(_, text)| forms::heading(text).is_some()))
}

/// A row of codes such as `Q1_2` over one of texts such as `Rank these - Oak`.
fn qualtrics(codes: &Record, texts: &Record) -> Vec<String> {
    // Typed-in text, the order of display, which looks just like ranks, and timings.
    let is_incidental = |code: &str| {
        code.split('_').skip(1).any(|part| has_word("TEXT DO", part) || part.starts_with("DO-") || part.contains(' '))
            || code.starts_with("DO-")
    };
    let stem = |column: usize| {
        let code = codes.cell(column);
        code.trim_end_matches("_RANK")
            .rsplit_once('_')
            .filter(|parts| parts.1.parse::<u32>().is_ok())
            .map(|parts| parts.0)
    };
    let own = |column: usize| match (codes.cell(column), texts.cell(column)) {
        (code, _) if is_incidental(code) => String::new(),
        (code, text) if text.is_empty() || forms::is_housekeeping(code) => code.to_owned(),
        (_, text) => text.to_owned(),
    };
    let mut names: Vec<String> = (0..codes.len()).map(own).collect();
    let answers: Vec<usize> = (0..codes.len()).filter(|&column| !is_incidental(codes.cell(column))).collect();
    for columns in answers.chunk_by(|&a, &b| stem(a).is_some() && stem(a) == stem(b)).filter(|run| run.len() > 1) {
        let first = texts.cell(columns[0]);
        let shared =
            |column: &usize| first.bytes().zip(texts.cell(*column).bytes()).take_while(|(a, b)| a == b).count();
        let shared = &first[..first.floor_char_boundary(columns.iter().map(shared).min().unwrap_or(0))];
        let cut =
            [" - ", " – ", " — ", "-"].iter().find_map(|dash| Some(shared.rfind(dash)? + dash.len())).unwrap_or(0);
        let code = stem(columns[0]).unwrap_or("");
        let question = first[..cut].trim_end_matches([' ', '-', '–', '—']);
        for &column in columns {
            names[column] = format!("{code}: {question} [{}]", texts.cell(column)[cut..].trim_end_matches(" - Rank"));
        }
    }
    names
}

/// pandas gives a name to a column that had none.
fn is_blank(name: &str) -> bool {
    name.is_empty() || name.starts_with("Unnamed: ")
}

/// Whether the second row has no respondent, and names what the first leaves blank.
fn holds_items(questions: &Record, second: &Record) -> bool {
    let is_name = |cell: &str| !cell.is_empty() && approximate(cell).is_none();
    let continues = |column: usize| is_blank(questions.cell(column)) && is_name(second.cell(column));
    !questions.cell(0).is_empty()
        && second.cell(0).is_empty()
        && ((1..questions.len()).any(continues) || second.cells().any(|cell| cell == "Response"))
}

/// A question stands over the first of its columns, and their items under it.
fn survey_monkey(questions: &Record, items: &Record) -> Vec<String> {
    let mut question = "";
    let name = |(own, column)| {
        question = if is_blank(own) { question } else { own };
        match items.cell(column) {
            "" | "Response" | "Open-Ended Response" => own.to_owned(),
            item => format!("{question} [{item}]"),
        }
    };
    questions.cells().zip(0..).map(name).collect()
}

/// Dominion's cast vote records have a row of contests and a row of choices over their own header.
fn dominion(contests: &Record, choices: &Record, header: &Record) -> Vec<String> {
    let name = |column: usize| match (contests.cell(column), choices.cell(column)) {
        ("", _) | (_, "") => header.cell(column).to_owned(),
        (contest, choice) => format!("{} [{choice}]", contest.split(" (Number of").next().unwrap_or(contest)),
    };
    (0..header.len()).map(name).collect()
}
