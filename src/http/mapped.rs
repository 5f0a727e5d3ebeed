//! A buffer for a large body, in pages of its own.
//!
//! The allocator keeps freed blocks for about a second, so a flood of large bodies would hold several times their
//! budget. These pages go back to the system with the body.

use std::io::{self, Write};

use memmap2::MmapMut;

/// A length that a client only claims reserves no more than this.
const MAX_FIRST_BYTES: usize = 64 << 20;

pub struct MappedBuffer {
    pages: MmapMut,
    length: usize,
}

impl MappedBuffer {
    /// A page takes memory only once it is written to.
    pub fn with_capacity(bytes: usize) -> io::Result<Self> {
        Ok(Self { pages: MmapMut::map_anon(bytes.clamp(1, MAX_FIRST_BYTES))?, length: 0 })
    }
}

impl Write for MappedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let end = self.length + bytes.len();
        if end > self.pages.len() {
            let mut pages = MmapMut::map_anon(end.max(2 * self.pages.len()))?;
            pages[..self.length].copy_from_slice(self.as_ref());
            self.pages = pages;
        }
        self.pages[self.length..end].copy_from_slice(bytes);
        self.length = end;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl AsRef<[u8]> for MappedBuffer {
    fn as_ref(&self) -> &[u8] {
        &self.pages[..self.length]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_what_it_holds_as_it_grows() {
        let mut buffer = MappedBuffer::with_capacity(0).unwrap();
        let parts = [&b"a"[..], b"", b"bc", &[7; 10_000]];
        parts.iter().for_each(|part| buffer.write_all(part).unwrap());
        assert_eq!(buffer.as_ref(), parts.concat());
    }
}
