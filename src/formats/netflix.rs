//! The Netflix Prize's layout: `17:` names a film, and `user,rating,date` rows follow.

use std::path::{Path, PathBuf};

use super::collector::{Answer, Collector, require_id};
use super::error::{listed, quoted};
use super::names::roles_named;
use super::numbers::Numbers;
use super::report::counted;
use super::source::Source;
use super::text::{Text, trim};
use super::times::Times;
use super::{ReadError, ReadOptions};
use crate::dataset::Item;
use crate::progress::{Cancelled, Progress};

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn film_heading(line: &str) -> Option<&str> {
    line.trim_end_matches(',').strip_suffix(':').map(trim).filter(|film| is_digits(film))
}

pub fn read(text: &mut Text, options: &ReadOptions, collector: &mut Collector) -> Result<(), ReadError> {
    collector.report.format = "Netflix Prize".to_owned();
    let numbers = Numbers::new(options, std::iter::empty());
    let mut times = Times::new(options.dates);
    let mut film = None;
    while let Some((line, row)) = text.next_line()? {
        if let Some(heading) = film_heading(row) {
            film = Some(heading.to_owned());
            continue;
        }
        let mut cells = row.split(',').map(trim);
        let outcome = match (&film, [(); 4].map(|()| cells.next())) {
            (Some(film), [Some(user), Some(rating), date, None]) => numbers.read(rating).and_then(|rating| {
                require_id("user", user)?;
                let Some(value) = rating else {
                    collector.report.skipped.missing += 1;
                    return Ok(());
                };
                let time = date.and_then(|date| times.read_or_warn(date, collector, line));
                let item = collector.item(film)?;
                let user = collector.user(user, true)?;
                collector.rate(Answer { user, item, value, time })
            }),
            (None, _) => Err(ReadError::content("the row has no film's number, such as `17:`, above it")),
            _ => {
                // If this was meant as a heading, the rows below it must not go to the film before.
                if row.contains(':') {
                    film = None;
                }
                Err(ReadError::content(format!("expected user,rating,date or a film's `17:`, not {}", quoted(row))))
            }
        };
        collector.settle(line, outcome)?;
    }
    Ok(())
}

/// Reads each file of ratings in the folder and its training_set, if any has this layout, and returns its titles' file.
pub fn read_folder(
    folder: &Path,
    options: &ReadOptions,
    progress: &dyn Progress,
    collector: &mut Collector,
) -> Result<Option<PathBuf>, ReadError> {
    let mut paths = Vec::new();
    for folder in [folder.to_owned(), folder.join("training_set")].iter().filter(|folder| folder.is_dir()) {
        for entry in folder.read_dir()? {
            paths.push(entry?.path());
        }
    }
    let name_of = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    paths.retain(|path| path.is_file() && !name_of(path).starts_with('.'));
    paths.sort();
    let titles = paths.iter().position(|path| name_of(path).starts_with("movie_titles")).map(|at| paths.remove(at));
    let sizes = paths.iter().map(|path| Ok(path.metadata()?.len())).collect::<Result<Vec<u64>, ReadError>>()?;

    let mut part = Part { whole: progress, before: 0, total: sizes.iter().sum() };
    let mut others = Vec::new();
    for (path, size) in paths.iter().zip(sizes) {
        collector.file = path.display().to_string();
        let is_expected = ["mv_", "combined_data"].iter().any(|start| name_of(path).starts_with(start));
        if !read_part(path, is_expected, options, &part, collector).map_err(|error| error.in_file(&collector.file))? {
            others.push(name_of(path));
        }
        part.before += size;
    }
    if collector.is_empty() {
        return Ok(None);
    }
    collector.report.format = format!("Netflix Prize, {}", counted(paths.len() - others.len(), "file"));
    if !others.is_empty() {
        collector.note(format!("passed over {}, with no ratings in this layout", listed(others)));
    }
    Ok(titles)
}

/// Reads the file if its name or its start says that it has ratings. probe.txt and qualifying.txt have only headings.
fn read_part(
    path: &Path,
    is_expected: bool,
    options: &ReadOptions,
    progress: &Part,
    collector: &mut Collector,
) -> Result<bool, ReadError> {
    let opened = Source::open(path, options, progress).and_then(|source| Text::new(source.bytes, options));
    let inspected = opened.and_then(|mut text| {
        let mut lines = text.ahead()?.lines().map(trim).filter(|line| !line.is_empty());
        let has_ratings = lines.next().and_then(film_heading).is_some()
            && lines
                .find(|line| film_heading(line).is_none())
                .and_then(|row| row.split(',').nth(1))
                .is_some_and(|rating| rating.len() < 8);
        Ok((has_ratings || is_expected).then_some(text))
    });
    match inspected {
        Ok(Some(mut text)) => {
            read(&mut text, options, collector)?;
            text.close(collector);
            Ok(true)
        }
        Err(error) if is_expected || error.kind != super::ErrorKind::Content => Err(error),
        _ => Ok(false),
    }
}

/// Reports one file's progress as part of the folder's.
struct Part<'a> {
    whole: &'a dyn Progress,
    before: u64,
    total: u64,
}

impl Progress for Part<'_> {
    fn report(&self, stage: &str, done: u64, _: u64) -> Result<(), Cancelled> {
        self.whole.report(stage, self.before + done, self.total)
    }
}

/// `id,year,title`, where the title may hold commas and has no quotes.
fn title_row(line: &str) -> Option<(String, String)> {
    // A spreadsheet that holds each line in one cell quotes the whole of some lines.
    let whole = line.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map(|inner| inner.replace("\"\"", "\""));
    let line = whole.as_deref().unwrap_or(line);
    let mut cells = line.splitn(3, ',').map(trim);
    let id = cells.next().filter(|id| is_digits(id))?;
    let year = cells.next()?;
    let title = cells.next()?;
    // A spreadsheet pads the short rows with commas, or quotes the long ones.
    let title = title.trim_end_matches(',');
    let unquoted =
        title.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|inner| inner.contains([',', '"']));
    let title = unquoted.map_or(title.to_owned(), |inner| inner.replace("\"\"", "\""));
    match year {
        "NULL" | "" => Some((id.to_owned(), title)),
        _ => (year.len() == 4 && is_digits(year)).then(|| (id.to_owned(), format!("{title} ({year})"))),
    }
}

pub fn are_titles(lines: &[&str]) -> bool {
    let has_year = |line: &&str| line.split(',').nth(1).map(trim).is_some_and(|year| year == "NULL" || is_digits(year));
    lines.first().is_some_and(|line| line.contains(',') && roles_named(line.split(',')) < 2 && !line.contains(",year,"))
        && lines.iter().any(has_year)
        && lines.iter().filter_map(|line| title_row(line)).count() * 2 >= lines.len()
}

pub fn read_titles(text: &mut Text, collector: &mut Collector) -> Result<(), ReadError> {
    collector.report.format = "Netflix Prize titles".to_owned();
    while let Some((line, row)) = text.next_line()? {
        let outcome = match title_row(row) {
            Some((id, title)) => collector.describe(&id, Item { title: Some(title), ..Item::default() }),
            None => Err(ReadError::content(format!("expected id,year,title, not {}", quoted(row)))),
        };
        collector.settle(line, outcome)?;
    }
    Ok(())
}
