use std::{fmt, io};

use crate::progress::Cancelled;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErrorKind {
    /// The file or an option is malformed or ambiguous.
    Content,
    /// The file passes a limit on size.
    TooLarge,
    /// The system could not open or read the file.
    Io,
    Cancelled,
}

#[derive(Debug)]
pub struct ReadError {
    pub kind: ErrorKind,
    pub file: String,
    /// From 1. In a workbook or Parquet it is the row.
    pub line: Option<u64>,
    pub cause: String,
}

impl ReadError {
    fn new(kind: ErrorKind, cause: impl ToString) -> Self {
        Self { kind, file: String::new(), line: None, cause: cause.to_string() }
    }

    pub(super) fn content(cause: impl ToString) -> Self {
        Self::new(ErrorKind::Content, cause)
    }

    pub(super) fn too_large(cause: impl ToString) -> Self {
        Self::new(ErrorKind::TooLarge, cause)
    }

    pub(super) fn at(self, line: u64) -> Self {
        Self { line: self.line.or(Some(line)), ..self }
    }

    pub(super) fn in_file(self, name: &str) -> Self {
        if self.file.is_empty() { Self { file: name.to_owned(), ..self } } else { self }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.line {
            Some(line) => write!(formatter, "{}, line {line}: {}", self.file, self.cause),
            None => write!(formatter, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for ReadError {}

impl From<Cancelled> for ReadError {
    fn from(cause: Cancelled) -> Self {
        Self::new(ErrorKind::Cancelled, cause)
    }
}

impl From<io::Error> for ReadError {
    /// Readers in the middle of a chain wrap their own errors in an `io::Error`.
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| Self::new(ErrorKind::Io, error))
    }
}

/// Text from a file, quoted and cut short for a message.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few of `names`, for a message.
pub(super) fn listed<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(8).map(|name| quoted(name.as_ref())).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
