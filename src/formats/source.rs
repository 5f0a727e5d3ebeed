//! The bytes of a file or pipe: unpacked, bounded and reported as they pass.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::{ReadError, ReadOptions};
use crate::progress::Progress;

/// Room for a long row with a review in it.
const BYTES_PER_RATING: u64 = 256;
const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
/// The magic, and the first byte of a page's header or, with no rows, of the footer.
const PARQUET: &[u8] = b"PAR1\x15";
const UNREADABLE: [(&[u8], &str); 8] = [
    (b"\xd0\xcf\x11\xe0", "an old .xls or a password-protected workbook; save it as .xlsx or CSV"),
    (b"ARROW1\0", "an Arrow or Feather file; save it as Parquet or CSV"),
    (b"SQLite format 3\0", "an SQLite database; name it with --database, or export a table as CSV"),
    (b"%PDF-", "a PDF; export the table as CSV"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it first"),
    (b"\xfd7zXZ\0", "packed with xz; unpack it first"),
    (b"BZh91AY", "packed with bzip2; unpack it first"),
    (GZIP, "packed with gzip twice; unpack it first"),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    Text,
    /// An archive or a workbook.
    Zip,
    Parquet,
}

pub struct Source<'a> {
    pub bytes: Box<dyn Read + 'a>,
    pub is_gzip: bool,
    pub container: Container,
    /// The file that `bytes` reads, if it is a plain file on disk.
    file: Option<File>,
}

impl<'a> Source<'a> {
    pub fn open(path: &Path, options: &ReadOptions, progress: &'a dyn Progress) -> Result<Self, ReadError> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let source = Self::new(file.try_clone()?, metadata.len(), options, progress)?;
        Ok(Self { file: (metadata.is_file() && !source.is_gzip).then_some(file), ..source })
    }

    /// For the formats that keep their index at the end. A pipe or a packed file is copied to a temporary one.
    pub fn into_file(mut self) -> Result<File, ReadError> {
        let mut file = match self.file {
            Some(file) => file,
            None => {
                let mut copy = tempfile::tempfile()?;
                io::copy(&mut self.bytes, &mut copy)?;
                copy
            }
        };
        file.rewind()?;
        Ok(file)
    }

    /// `size` is 0 if it is unknown.
    pub fn new(
        input: impl Read + 'a,
        size: u64,
        options: &ReadOptions,
        progress: &'a dyn Progress,
    ) -> Result<Self, ReadError> {
        let (mut start, mut bytes) = peek(Metered { input, done: 0, size, progress })?;
        let is_gzip = start.starts_with(GZIP);
        if is_gzip {
            (start, bytes) = peek(Unpacked::new(MultiGzDecoder::new(bytes), "gzip", options))?;
        }
        let is_tar =
            start.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ") && start[99] == 0;
        let known = UNREADABLE.iter().find(|(magic, _)| start.starts_with(magic)).map(|known| known.1);
        let container = [(ZIP, Container::Zip), (PARQUET, Container::Parquet)]
            .into_iter()
            .find_map(|(magic, container)| start.starts_with(magic).then_some(container))
            .unwrap_or(Container::Text);
        match known.or(is_tar.then_some("a tar archive; unpack it first")) {
            Some(what) => Err(ReadError::content(format!("this is {what}"))),
            None => Ok(Self { bytes, is_gzip, container, file: None }),
        }
    }
}

/// How far a compressed file may expand.
pub fn max_bytes(options: &ReadOptions) -> u64 {
    options.max_ratings.map_or(u64::MAX, |limit| limit.saturating_mul(BYTES_PER_RATING).max(1 << 20))
}

pub fn expands_too_far(limit: u64) -> ReadError {
    ReadError::too_large(format!("the file unpacks to more than the limit of {} MiB", limit >> 20))
}

/// The first bytes, and all of them again. A pipe cannot be rewound.
fn peek<'a>(mut input: impl Read + 'a) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    input.by_ref().take(512).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

struct Metered<'a, R> {
    input: R,
    done: u64,
    size: u64,
    progress: &'a dyn Progress,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => io::Error::other(ReadError::from(error)),
        })?;
        self.done += count as u64;
        self.progress
            .report("reading", self.done, self.size)
            .map_err(|stop| io::Error::other(ReadError::from(stop)))?;
        Ok(count)
    }
}

/// Bounds what a decompressor gives, and tells damage from a failure to read.
pub struct Unpacked<R> {
    input: R,
    packing: &'static str,
    done: u64,
    limit: u64,
}

impl<R> Unpacked<R> {
    pub fn new(input: R, packing: &'static str, options: &ReadOptions) -> Self {
        Self { input, packing, done: 0, limit: max_bytes(options) }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer).map_err(|error| {
            // A `ReadError` comes from `Metered`, below the decoder.
            if error.kind() == io::ErrorKind::Interrupted
                || error.get_ref().is_some_and(|inner| inner.is::<ReadError>())
            {
                return error;
            }
            io::Error::other(ReadError::content(format!("the {} data is damaged or cut short: {error}", self.packing)))
        })?;
        self.done += count as u64;
        if self.done > self.limit { Err(io::Error::other(expands_too_far(self.limit))) } else { Ok(count) }
    }
}
