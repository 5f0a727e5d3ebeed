//! Takes the layout whose evidence leads, or else names the candidates with the flags for each.

use super::sheet::{Candidate, Evidence, RowReader, SCHEMA, Sheet};
use super::{
    best_worst, choices, entries, events, games, grid, header, headerless, lists, marked, personal, ranks, ratings,
    survey, transposed, wide,
};
use crate::formats::collector::Collector;
use crate::formats::error::{listed, quoted};
use crate::formats::names::Role;
use crate::formats::table::Table;
use crate::formats::table::columns::{Columns, Request};
use crate::formats::table::record::{Record, Rows};
use crate::formats::{Format, ReadError, ReadOptions};

const CANDIDATES_SHOWN: usize = 12;

const LAYOUTS: [fn(Sheet) -> Vec<Candidate>; 13] = [
    ratings::weigh,
    ranks::weigh,
    events::weigh,
    headerless::weigh,
    personal::weigh,
    games::weigh,
    best_worst::weigh,
    marked::weigh,
    choices::weigh,
    grid::weigh,
    lists::weigh,
    wide::weigh,
    transposed::weigh,
];

pub struct Reading {
    pub reader: Box<dyn RowReader>,
    /// The rows of names, as they stand in the file.
    pub headers: Vec<Record>,
}

pub fn read(
    mut table: Table,
    rest: &mut dyn Rows,
    options: &ReadOptions,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    let Reading { mut reader, headers } = begin(&mut table, options, collector)?;
    table.each_row(rest, &headers, collector, |record, collector| reader.add(record, collector))?;
    reader.finish(collector)
}

/// Whether a table can be read, and is more than two columns of anything, as a sheet of notes may be.
pub fn is_recognised(mut table: Table, options: &ReadOptions) -> bool {
    let reading = begin(&mut table, options, &mut Collector::new(options));
    reading.is_ok_and(|reading| !reading.headers.is_empty() || table.sample.iter().any(|row| row.used_len() > 2))
}

/// Takes the header off the table's sample, and chooses the layout.
pub fn begin(table: &mut Table, options: &ReadOptions, collector: &mut Collector) -> Result<Reading, ReadError> {
    let request = Request::parse(options.columns.as_deref(), &SCHEMA, table.top())?;
    let start = header::find(table, &request);
    let is_header = table.has_names || options.header.unwrap_or(start.is_header);
    let above = table.sample[..start.row].to_vec();
    let (header, width) = table.start_at(start.row, is_header, collector);
    let mut headers = Vec::from_iter(is_header.then(|| header.clone()));
    let header =
        if is_header && !table.has_names { survey::merge(&above, header, table, &mut headers) } else { header };
    let mut columns = Columns::new(header, width, &request, &SCHEMA)?;
    entries::assign_reviewers(table, &mut columns);
    if table.sample.is_empty() {
        return Err(columns.complaint("there is a header, but no row of data under it"));
    }
    let sheet = Sheet { table, columns: &columns, options };
    let mut candidates: Vec<Candidate> = LAYOUTS.iter().flat_map(|weigh| weigh(sheet)).collect();
    let questions = questions_of(&candidates);
    if let Some(wanted) = &options.question {
        let question = find_question(wanted, &questions).map_err(|cause| columns.complaint(cause))?;
        candidates.retain(|candidate| candidate.question.as_ref() == Some(question));
    }
    candidates.retain(|candidate| is_allowed(candidate.format, sheet));
    let reader = (leader(candidates, &questions, sheet)?.start)(collector)?;
    Ok(Reading { reader, headers })
}

/// Whether a format agrees with `--format`, and has a use for every role that `--columns` gave.
fn is_allowed(format: Format, sheet: Sheet) -> bool {
    let own: &[Role] = match format {
        Format::Long => &[Role::Item, Role::Rating, Role::Rank, Role::Event, Role::Group],
        Format::Events => &[Role::Item, Role::Event, Role::Clicked, Role::Id],
        Format::Games => &[Role::Winner, Role::Loser, Role::Left, Role::Right, Role::LeftScore, Role::RightScore],
        Format::BestWorst => &[Role::Item, Role::Group, Role::Best, Role::Worst],
        Format::Wide | Format::WideRanks if sheet.is_asked(format) => &[Role::Item],
        _ => &[],
    };
    let has_use = |role: &Role| own.contains(role) || matches!(role, Role::User | Role::Time | Role::Count);
    let agrees = match sheet.options.format {
        // `--format csv` is this, and says little more than that there is a table.
        Some(Format::Long) => matches!(format, Format::Long | Format::Events | Format::Games | Format::BestWorst),
        Some(asked) if asked.is_layout() => asked == format,
        _ => true,
    };
    agrees && SCHEMA.roles.iter().all(|role| !sheet.columns.has(*role) || has_use(role))
}

fn questions_of(candidates: &[Candidate]) -> Vec<String> {
    let mut seen = hashbrown::HashSet::new();
    let questions = candidates.iter().filter_map(|candidate| candidate.question.as_ref());
    questions.filter(|question| seen.insert(*question)).cloned().collect()
}

fn find_question<'q>(wanted: &str, questions: &'q [String]) -> Result<&'q String, String> {
    let numbered = wanted.parse::<usize>().ok().and_then(|number| questions.get(number.checked_sub(1)?));
    let lower = wanted.to_lowercase();
    let matching = |test: &dyn Fn(&str) -> bool| {
        let found: Vec<&String> = questions.iter().filter(|question| test(&question.to_lowercase())).collect();
        (found.len() == 1).then(|| found[0])
    };
    let is_whole =
        |question: &str| question.strip_prefix(&lower).is_some_and(|rest| rest.is_empty() || rest.starts_with(':'));
    numbered.or_else(|| matching(&is_whole)).or_else(|| matching(&|question| question.contains(&lower))).ok_or_else(
        || format!("--question {} does not pick one of the table's questions, [{}]", quoted(wanted), listed(questions)),
    )
}

fn leader<'a>(
    mut candidates: Vec<Candidate<'a>>,
    questions: &[String],
    sheet: Sheet,
) -> Result<Candidate<'a>, ReadError> {
    let Sheet { columns, options, .. } = sheet;
    let best = candidates.iter().map(|candidate| candidate.evidence).max();
    candidates.retain(|candidate| Some(candidate.evidence) == best);
    let is_weak = best.is_none_or(|best| best == Evidence::Possible);
    if candidates.len() == 1 && (!is_weak || sheet.is_asked(candidates[0].format)) {
        return Ok(candidates.remove(0));
    }
    if columns.width == 1 && !sheet.table.has_names {
        return Err(columns.complaint("the rows have one cell each; name the --separator or the --format"));
    }
    let hint = |candidate: &Candidate| {
        let number = if questions.len() > 1 {
            questions.iter().position(|question| Some(question) == candidate.question.as_ref())
        } else {
            None
        };
        let flags = [
            candidate.format.flag(),
            number.map_or_else(String::new, |at| format!("--question {}", at + 1)),
            candidate.columns.clone().unwrap_or_else(|| columns.flag_with(&[], &[])),
        ];
        let flags: Vec<String> = flags.into_iter().filter(|flag| !flag.is_empty()).collect();
        let question = number.map_or_else(String::new, |at| format!("for {}, ", quoted(&questions[at])));
        format!("{question}say `{}` if {}", flags.join(" "), candidate.condition)
    };
    // A long survey has many grids of numbers, and the few that rank are likelier to be wanted.
    candidates.sort_by_key(|candidate| candidate.format == Format::Wide);
    let mut parts: Vec<String> = candidates.iter().take(CANDIDATES_SHOWN).map(hint).collect();
    let names = columns.names(&(0..columns.width).collect::<Vec<_>>());
    if is_weak {
        parts.insert(0, format!("cannot tell what the columns {names} are"));
        parts.push(format!("{}{}", if parts.len() > 1 { "or " } else { "" }, how_to_name(options.format)));
    } else {
        parts.insert(0, "the table can be read in more than one way".to_owned());
    }
    Err(columns.complaint(parts.join("; ")))
}

/// No example has a real column in it, which would be copied whether or not it is right.
fn how_to_name(format: Option<Format>) -> &'static str {
    match format {
        Some(Format::Events) => "name them with --columns user=NAME,item=NAME, and any of time=, event= and count=",
        Some(Format::Games) => {
            "name them with --columns winner=NAME,loser=NAME, or left=NAME,right=NAME with winner=NAME or with \
             left_score=NAME,right_score=NAME"
        }
        Some(Format::BestWorst) => {
            "name them with --columns best=NAME,worst=NAME, and item= and group= for a row per item"
        }
        _ => {
            "name them with --columns user=NAME,item=NAME and rating=NAME (higher is better) or rank=NAME (lower is \
             better), or with winner=NAME,loser=NAME. A file of titles goes with --items"
        }
    }
}
