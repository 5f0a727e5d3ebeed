//! Reads preference data as people have it. docs/data-formats.md lists the forms.
//!
//! Bytes (`source`) become text (`text`), whose start shows the format (`detect`). That format's reader streams into
//! the `collector`, which keeps the limits and writes the report.

mod advice;
mod ballots;
mod collector;
mod detect;
mod encoding;
mod error;
mod items;
mod json;
mod names;
mod netflix;
mod numbers;
mod options;
mod preflib;
mod rankings;
mod report;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod times;

use std::fs::File;
use std::path::Path;

pub use error::{ErrorKind, ReadError};
pub use options::{DateOrder, DecimalMark, Format, ReadOptions, Unranked};
pub use report::Report;

use crate::dataset::Dataset;
use crate::progress::Progress;
use collector::Collector;
use json::Expect;
use source::Source;
use table::Table;
use table::delimited::Delimited;
use text::Text;

/// Reads ratings or rankings from `data`, which may be a pipe or a Netflix folder, and titles and tags from `items`.
pub fn load(
    data: Option<&Path>,
    items: Option<&Path>,
    options: &ReadOptions,
    progress: &dyn Progress,
) -> Result<(Dataset, Report), ReadError> {
    let name_of = |path: &Path| options.display_name.clone().unwrap_or_else(|| path.display().to_string());
    let mut collector = Collector::new(options);
    let name = data.or(items).map(name_of).unwrap_or_default();
    let mut titles_in_folder = None;
    if let Some(path) = data {
        collector.file.clone_from(&name);
        let outcome = if path.is_dir() {
            netflix::read_folder(path, options, progress, &mut collector).map(|titles| titles_in_folder = titles)
        } else {
            read_file(path, Expect::Anything, options, progress, &mut collector)
        };
        outcome.map_err(|error| error.in_file(&name))?;
    }
    if let Some(path) = items.or(titles_in_folder.as_deref()) {
        collector.file = name_of(path);
        add_items(path, data.is_none(), options, progress, &mut collector)
            .map_err(|error| error.in_file(&name_of(path)))?;
    }
    collector.file.clone_from(&name);
    collector.report.file.clone_from(&name);
    let reported = progress.report("sorting", 0, 0).map_err(ReadError::from);
    reported.and_then(|()| collector.finish()).map_err(|error| error.in_file(&name))
}

/// The report describes the data file, and gives the items file a note.
fn add_items(
    path: &Path,
    is_only_file: bool,
    options: &ReadOptions,
    progress: &dyn Progress,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    let (known, described, of_data) = (collector.item_count(), collector.described, collector.report.clone());
    collector.report.columns = None;
    read_file(path, Expect::Items, &options.for_items(is_only_file), progress, collector)?;
    if is_only_file {
        return Ok(());
    }
    let (described, added) = (collector.described - described, collector.item_count() - known);
    let report = &mut collector.report;
    let how =
        [&report.format, &report.encoding].into_iter().chain(&report.columns).cloned().collect::<Vec<_>>().join("; ");
    (report.format, report.encoding, report.columns) = (of_data.format, of_data.encoding, of_data.columns);
    let items = report::counted(described, "item");
    collector.note(format!("{} describes {items}, {added} of them unrated ({how})", collector.file));
    if known > 0 && described > 0 && described == added {
        collector.warn("none of its ids is that of a rated item; check for lost leading zeros, or say --items-columns");
    }
    Ok(())
}

fn open<'a>(path: &Path, options: &ReadOptions, progress: &'a dyn Progress) -> Result<Source<'a>, ReadError> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    Source::new(file, size, options, progress)
}

fn read_file(
    path: &Path,
    expect: Expect,
    options: &ReadOptions,
    progress: &dyn Progress,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    let Source { bytes, is_gzip, is_zip } = open(path, options, progress)?;
    if is_zip {
        table::workbook::read(bytes, expect, options, progress, collector)?;
    } else {
        let mut text = Text::new(bytes, options)?;
        read_text(&mut text, path, expect, options, collector)?;
        text.close(collector);
    }
    if is_gzip {
        collector.report.format += ", gzip";
    }
    // An export of an empty database is JSON with nobody in it. Anywhere else, that is a mistake.
    let skipped = &collector.report.skipped;
    let may_be_empty =
        expect == Expect::Items || (collector.report.format.starts_with("JSON") && skipped.bad_rows == 0);
    if collector.is_empty() && !may_be_empty {
        let example = collector.report.warnings.first().map_or(String::new(), |warning| format!("; {warning}"));
        return Err(ReadError::content(format!("the file holds no ratings (skipped {skipped}){example}")));
    }
    Ok(())
}

fn read_text(
    text: &mut Text,
    path: &Path,
    expect: Expect,
    options: &ReadOptions,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    let format = match options.format {
        None => detect::format(text, path, expect, options)?,
        given => given,
    };
    match format {
        Some(Format::Json) => json::read(text, expect, options, collector),
        Some(Format::Preflib) => preflib::read(text, options, collector),
        Some(Format::Rankings) => rankings::read(text, collector),
        Some(Format::Netflix) if expect == Expect::Items => netflix::read_titles(text, collector),
        Some(Format::Netflix) => netflix::read(text, options, collector),
        Some(Format::Long | Format::Wide | Format::WideRanks | Format::Choices) | None => {
            let mut rows = Delimited::new(text, options)?;
            let (medium, splits_at_commas) = (format!("text separated by {}", rows.separator), rows.separator.is(","));
            read_table(Table::new(&mut rows, medium, splits_at_commas)?, expect, options, collector)
        }
    }
}

fn read_table(table: Table, expect: Expect, options: &ReadOptions, collector: &mut Collector) -> Result<(), ReadError> {
    match expect {
        Expect::Anything => table::read(table, options, collector),
        Expect::Items => items::read(table, options, collector),
    }
}
