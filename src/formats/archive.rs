//! Which file of a zip archive or a folder holds the data, and which the titles.

use super::error::{listed, quoted};
use super::names::has_word;
use super::{Expect, ReadError, ReadOptions};

/// The names that data sets give their files, without the extension.
const DATA: &str = "ratings rating u.data inter interactions events transactions reviews user_artists ballots results";
const TITLES: &str = "movies movie u.item item items products books anime artists articles titles movie_titles";
const NOT_DATA: &str = "md pdf html htm png jpg jpeg py r sh pl ipynb doc docx";

pub struct Contents {
    pub main: String,
    pub titles: Option<String>,
}

fn file_name(path: &str) -> String {
    path.rsplit(['/', '\\']).next().unwrap_or("").to_lowercase()
}

fn could_be_data(path: &str) -> bool {
    let name = file_name(path);
    let is_incidental = ["readme", "license", "licence", "checksums", "."].iter().any(|start| name.starts_with(start));
    !name.is_empty()
        && !is_incidental
        && !path.contains("__MACOSX")
        && !has_word(NOT_DATA, name.rsplit('.').next().unwrap_or(""))
}

/// The files with the earliest of these names. RecBole puts the name in the extension.
fn called<'a>(names: &str, paths: &[&'a String]) -> Vec<&'a String> {
    let has_name = |path: &str, wanted: &str| {
        let name = file_name(path);
        let (stem, extension) = name.trim_end_matches(".gz").rsplit_once('.').unwrap_or((&name, ""));
        [&*name, stem, extension].contains(&wanted)
    };
    let with = |wanted| paths.iter().copied().filter(|path| has_name(path, wanted)).collect::<Vec<_>>();
    names.split(' ').map(with).find(|found| !found.is_empty()).unwrap_or_default()
}

pub fn choose(paths: &[String], expect: Expect, options: &ReadOptions) -> Result<Contents, ReadError> {
    let files: Vec<&String> = paths.iter().filter(|path| could_be_data(path)).collect();
    let titles = called(TITLES, &files);
    let others: Vec<&String> = files.iter().copied().filter(|path| !titles.contains(path)).collect();
    let found = match &options.entry {
        Some(wanted) => match paths.iter().find(|path| *path == wanted) {
            Some(exact) => vec![exact],
            None => paths.iter().filter(|path| file_name(path) == wanted.to_lowercase()).collect(),
        },
        None if files.len() == 1 => files.clone(),
        None if expect == Expect::Items => titles.clone(),
        None if others.len() == 1 => others,
        None => called(DATA, &files),
    };
    let [main] = found[..] else {
        let wanted = options.entry.as_ref().map_or("cannot tell which file to read".to_owned(), |entry| {
            format!("no one file is called {}", quoted(entry))
        });
        return Err(ReadError::content(format!(
            "{wanted}; name one of its files with --entry NAME: [{}]",
            listed(files)
        )));
    };
    let folder = |path: &str| path.rsplit_once('/').map_or("", |parts| parts.0).to_owned();
    let titles =
        titles.into_iter().find(|path| *path != main && folder(path) == folder(main) && expect == Expect::Anything);
    Ok(Contents { main: main.clone(), titles: titles.cloned() })
}
