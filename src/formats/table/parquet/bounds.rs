//! Keeps a Parquet file within the limit on unpacked size. The crate allocates whatever a page's header asks for.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

/// Writers aim at 1 MiB.
const MAX_PAGE_BYTES: u64 = 1 << 30;

/// The bytes that a file may still unpack to.
pub struct Budget {
    pub limit: u64,
    spent: AtomicU64,
}

impl Budget {
    pub fn new(limit: u64) -> Arc<Self> {
        Arc::new(Self { limit, spent: AtomicU64::new(0) })
    }

    pub fn spend(&self, bytes: u64) -> Result<()> {
        self.spent.fetch_add(bytes, Ordering::Relaxed);
        if self.is_spent() { Err(ParquetError::General("it unpacks to too much".to_owned())) } else { Ok(()) }
    }

    pub fn is_spent(&self) -> bool {
        self.spent.load(Ordering::Relaxed) > self.limit
    }
}

/// A file that is asked only for pages: each one's header as a stream, and then its bytes.
pub struct Pages {
    file: Arc<File>,
    budget: Arc<Budget>,
    /// The unpacked size in the last header.
    stated: AtomicU64,
    is_gzip: bool,
}

impl Pages {
    pub fn new(file: Arc<File>, budget: Arc<Budget>, is_gzip: bool) -> Self {
        Self { file, budget, stated: AtomicU64::new(0), is_gzip }
    }
}

/// The first two fields of a header, its type and its unpacked size, in Thrift's compact protocol.
fn stated_size(header: &[u8]) -> Option<u64> {
    const NEXT_INTEGER: u8 = 0x15;
    let [NEXT_INTEGER, 0..0x80, NEXT_INTEGER, size @ ..] = header else { return None };
    let last = size.iter().take(5).position(|byte| byte & 0x80 == 0)?;
    let zigzag = size[..=last].iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f));
    (zigzag % 2 == 0).then_some(zigzag / 2)
}

impl Length for Pages {
    fn len(&self) -> u64 {
        self.file.len()
    }
}

impl ChunkReader for Pages {
    type T = BufReader<File>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = self.file.get_read(start)?;
        // The crate also asks for this after it has peeked at the header, and then reads nothing from it.
        if self.stated.load(Ordering::Relaxed) == 0 {
            let size = stated_size(reader.fill_buf()?).filter(|&size| size <= MAX_PAGE_BYTES);
            let size = size.ok_or_else(|| ParquetError::General("a page's header is damaged".to_owned()))?;
            self.budget.spend(size)?;
            self.stated.store(size + 1, Ordering::Relaxed);
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        let limit = self.stated.swap(0, Ordering::Relaxed);
        if start.saturating_add(length as u64) > self.len() {
            return Err(ParquetError::EOF("a page lies beyond the end".to_owned()));
        }
        let bytes = self.file.get_bytes(start, length)?;
        // The other codecs stop at the stated size. Levels may come before the packed part.
        if self.is_gzip
            && let Some(at) = memchr::memmem::find(&bytes, b"\x1f\x8b\x08")
        {
            let mut unpacked = io::Read::take(MultiGzDecoder::new(&bytes[at..]), limit + 1);
            if io::copy(&mut unpacked, &mut io::sink()).is_ok_and(|size| size > limit) {
                return Err(ParquetError::General("a page is larger than its header says".to_owned()));
            }
        }
        Ok(bytes)
    }
}
