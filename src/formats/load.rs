//! Takes a file out of its packing, and hands it to the reader of its format.

use std::fs::File;
use std::io::Seek;
use std::path::Path;

use zip::ZipArchive;

use super::collector::Collector;
use super::error::{listed, quoted};
use super::report::counted;
use super::source::{Container, Source, Unpacked};
use super::table::delimited::Delimited;
use super::table::record::Rows;
use super::table::workbook::Workbook;
use super::table::{Table, parquet};
use super::text::Text;
use super::{ErrorKind, Expect, Format, ReadError, ReadOptions, Report};
use super::{archive, blt, detect, items, json, layouts, netflix, preflib, rankings};
use crate::dataset::Dataset;
use crate::progress::Progress;

/// Reads people from `data`, which may be a pipe or a folder, and titles and tags from `items`.
pub fn load(
    data: Option<&Path>,
    items: Option<&Path>,
    options: &ReadOptions,
    progress: &dyn Progress,
) -> Result<(Dataset, Report), ReadError> {
    let name_of = |path: &Path| options.display_name.clone().unwrap_or_else(|| path.display().to_string());
    let mut collector = Collector::new(options);
    let name = data.or(items).map(name_of).unwrap_or_default();
    let loader =
        Loader { expect: Expect::Anything, options, progress, wants_titles: items.is_none(), is_inside: false };
    if let Some(path) = data {
        collector.file.clone_from(&name);
        loader.read_path(path, &mut collector).map_err(|error| error.in_file(&name))?;
    }
    if let Some(path) = items {
        loader.add_items(name_of(path), data.is_none(), &mut collector, |loader, collector| {
            loader.read_path(path, collector)
        })?;
    }
    collector.file.clone_from(&name);
    collector.report.file.clone_from(&name);
    let reported = progress.report("sorting", 0, 0).map_err(ReadError::from);
    reported.and_then(|()| collector.finish()).map_err(|error| error.in_file(&name))
}

#[derive(Clone, Copy)]
struct Loader<'a> {
    expect: Expect,
    options: &'a ReadOptions,
    progress: &'a dyn Progress,
    /// No file of titles was given, so one that lies beside the data is read.
    wants_titles: bool,
    /// The file comes out of an archive.
    is_inside: bool,
}

impl Loader<'_> {
    /// The report describes the data file, and gives the items file a note.
    fn add_items(
        self,
        name: String,
        is_only_file: bool,
        collector: &mut Collector,
        read: impl FnOnce(Loader, &mut Collector) -> Result<(), ReadError>,
    ) -> Result<(), ReadError> {
        let known = collector.item_count();
        let described = collector.described;
        let of_data = collector.report.clone();
        collector.report.columns = None;
        collector.file = name.clone();
        let options = &self.options.for_items(is_only_file);
        read(Loader { expect: Expect::Items, options, ..self }, collector).map_err(|error| error.in_file(&name))?;
        if is_only_file {
            return Ok(());
        }
        let described = collector.described - described;
        let added = collector.item_count() - known;
        let report = &mut collector.report;
        let how = [&report.format, &report.encoding]
            .into_iter()
            .chain(&report.columns)
            .cloned()
            .collect::<Vec<_>>()
            .join("; ");
        report.format = of_data.format;
        report.encoding = of_data.encoding;
        report.columns = of_data.columns;
        collector.note(format!("{name} describes {}, {added} of them unrated ({how})", counted(described, "item")));
        if known > 0 && described > 0 && described == added {
            collector
                .warn("none of its ids is that of a rated item; check for lost leading zeros, or say --items-columns");
        }
        Ok(())
    }

    fn read_path(self, path: &Path, collector: &mut Collector) -> Result<(), ReadError> {
        if path.is_dir() {
            return self.read_folder(path, collector);
        }
        self.read(Source::open(path, self.options, self.progress)?, &path.to_string_lossy(), collector)
    }

    fn read_folder(self, folder: &Path, collector: &mut Collector) -> Result<(), ReadError> {
        let is_open = self.expect == Expect::Anything && self.options.entry.is_none();
        let mut titles =
            if is_open { netflix::read_folder(folder, self.options, self.progress, collector)? } else { None };
        if !is_open || collector.is_empty() {
            let entries = folder.read_dir()?.collect::<Result<Vec<_>, _>>()?;
            let files = entries.iter().filter(|entry| entry.path().is_file());
            let mut names: Vec<String> = files.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
            names.sort();
            let contents = archive::choose(&names, self.expect, self.options)?;
            let path = folder.join(&contents.main);
            collector.file = path.display().to_string();
            self.read_path(&path, collector).map_err(|error| error.in_file(&path.display().to_string()))?;
            collector.report.format += &format!(", from {}", quoted(&contents.main));
            titles = contents.titles.map(|name| folder.join(name));
        }
        if !self.wants_titles {
            return Ok(());
        }
        let Some(path) = titles else { return Ok(()) };
        self.add_items(path.display().to_string(), false, collector, |loader, collector| {
            loader.read_path(&path, collector)
        })
    }

    /// `name` serves only for its extension.
    fn read(self, source: Source, name: &str, collector: &mut Collector) -> Result<(), ReadError> {
        let is_gzip = source.is_gzip;
        match source.container {
            Container::Zip => self.read_zip(source.into_file()?, collector)?,
            Container::Parquet => {
                let mut rows = parquet::Rows::new(source.into_file()?, self.options, self.progress)?;
                collector.report.encoding = "UTF-8".to_owned();
                let mut table = Table::new("Parquet".to_owned(), self.options);
                table.has_names = true;
                self.read_table(table, &mut rows, collector)?;
            }
            Container::Text => {
                let mut text = Text::new(source.bytes, self.options)?;
                self.read_text(&mut text, name, collector)?;
                text.close(collector);
            }
        }
        if is_gzip {
            collector.report.format += ", gzip";
        }
        // An export of an empty database is JSON with nobody in it. Anywhere else, that is a mistake.
        let Report { skipped, format, columns, warnings, .. } = &collector.report;
        let is_export = format.starts_with("JSON") && columns.is_none() && skipped.bad_rows == 0;
        if collector.is_empty() && self.expect == Expect::Anything && !is_export {
            let example = warnings.first().map_or(String::new(), |warning| format!("; {warning}"));
            return Err(ReadError::content(format!(
                "the file holds no ratings, events or comparisons (skipped {skipped}){example}"
            )));
        } else if collector.is_empty() && self.expect == Expect::Anything && collector.described > 0 {
            collector.warn("this describes items and no people; a catalogue goes with --items");
        }
        Ok(())
    }

    fn read_zip(self, mut file: File, collector: &mut Collector) -> Result<(), ReadError> {
        let is_workbook =
            |name: &String| name.starts_with("xl/") || name == "[Content_Types].xml" || name == "mimetype";
        let listed = ZipArchive::new(file.try_clone()?).ok().map(|archive| {
            let names: Vec<String> = archive.file_names().flatten().map(|name| name.into_owned()).collect();
            (archive, names)
        });
        let Some((mut archive, names)) = listed.filter(|(_, names)| !names.iter().any(is_workbook)) else {
            file.rewind()?;
            return self.read_workbook(file, collector);
        };
        if self.is_inside {
            return Err(ReadError::content("this is a zip archive inside another; unpack it first"));
        }
        let contents = archive::choose(&names, self.expect, self.options)?;
        let outer = collector.file.clone();
        let mut read_entry = |loader: Loader, name: &str, collector: &mut Collector| {
            collector.file = format!("{outer}, entry {}", quoted(name));
            let entry = archive.by_name(name).map_err(|cause| {
                ReadError::content(format!("{} cannot be unpacked ({cause}); unpack it first", quoted(name)))
            })?;
            let size = entry.size();
            let source =
                Source::new(Unpacked::new(entry, "zip", loader.options), size, loader.options, loader.progress);
            let outcome = source.and_then(|source| Loader { is_inside: true, ..loader }.read(source, name, collector));
            outcome.map_err(|error| error.in_file(&collector.file))
        };
        read_entry(self, &contents.main, collector)?;
        collector.report.format += &format!(", from {} in a zip archive", quoted(&contents.main));
        if !self.wants_titles {
            return Ok(());
        }
        let Some(titles) = contents.titles else { return Ok(()) };
        self.add_items(quoted(&titles), false, collector, |loader, collector| read_entry(loader, &titles, collector))
    }

    fn read_workbook(self, file: File, collector: &mut Collector) -> Result<(), ReadError> {
        let mut workbook = Workbook::new(file, self.options)?;
        let sheets = workbook.sheets(self.options)?;
        let table = |sheet: &str| Table::new(format!("workbook, sheet {}", quoted(sheet)), self.options);
        // A sheet of notes may come first.
        let is_data = |sheet: &&String| {
            let first_rows = workbook.with_rows(sheet, self.progress, |rows| table(sheet).filled(rows));
            first_rows.is_ok_and(|table| layouts::is_recognised(table, self.options))
        };
        let is_open = sheets.len() > 1 && self.expect == Expect::Anything;
        let sheet = if is_open { sheets.iter().take(16).find(is_data).unwrap_or(&sheets[0]) } else { &sheets[0] };
        let others = sheets.iter().filter(|other| *other != sheet);
        let remark =
            format!("read the sheet {} and not {}; --sheet and --items-sheet choose", quoted(sheet), listed(others));
        if sheets.len() > 1 {
            collector.warn(&remark);
        }
        collector.report.encoding = "UTF-8".to_owned();
        let outcome = workbook.with_rows(sheet, self.progress, |rows| self.read_table(table(sheet), rows, collector));
        outcome.map_err(|error| match error.kind {
            ErrorKind::Content if sheets.len() > 1 => {
                ReadError { cause: format!("{} ({remark})", error.cause), ..error }
            }
            _ => error,
        })
    }

    fn read_text(self, text: &mut Text, name: &str, collector: &mut Collector) -> Result<(), ReadError> {
        let Self { expect, options, .. } = self;
        let format = match options.format {
            None => detect::format(text, name, expect, options)?,
            // The layouts are those of JSON's rows too.
            Some(layout) if layout.is_layout() && json::is_json(text.ahead()?) && text.ahead()?.contains("\":") => {
                Some(Format::Json)
            }
            given => given,
        };
        match format {
            Some(Format::Json) => json::read(text, expect, options, collector),
            Some(Format::Preflib) => preflib::read(text, options, collector),
            Some(Format::Blt) => blt::read(text, collector),
            Some(Format::Rankings) => rankings::read(text, collector),
            Some(Format::Netflix) if expect == Expect::Items => netflix::read_titles(text, collector),
            Some(Format::Netflix) => netflix::read(text, options, collector),
            _ => {
                let mut rows = Delimited::new(text, options)?;
                let mut table = Table::new(format!("text separated by {}", rows.separator), options);
                table.splits_at_commas = rows.separator.is(",");
                self.read_table(table, &mut rows, collector)
            }
        }
    }

    fn read_table(self, table: Table, rows: &mut dyn Rows, collector: &mut Collector) -> Result<(), ReadError> {
        if let Some(format) = self.options.format.filter(|format| !format.is_layout()) {
            return Err(ReadError::content(format!(
                "{} is for text, and this is a workbook or Parquet",
                format.flag()
            )));
        }
        match self.expect {
            Expect::Anything => layouts::read(table.filled(rows)?, rows, self.options, collector),
            Expect::Items => items::read(table.filled(rows)?, rows, self.options, collector),
        }
    }
}
