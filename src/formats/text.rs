//! A stream of decoded text in which every line ends with `\n`.

use std::io::Read;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};
use memchr::{memchr, memchr_iter, memrchr};

use super::collector::Collector;
use super::{ReadError, ReadOptions, encoding};

/// How much text is kept in view, for detection and for cells that span lines.
const LOOKAHEAD: usize = 1 << 18;
const CHUNK: u64 = 1 << 19;
const MAX_LINE_BYTES: usize = 8 << 20;

pub struct Text<'a> {
    input: Box<dyn Read + 'a>,
    given_encoding: Option<&'static Encoding>,
    /// Absent while everything has been ASCII, which most encodings share.
    decoder: Option<Decoder>,
    warning: Option<String>,
    buffer: String,
    /// In `buffer`, where the unread text starts and where its last whole line ends.
    start: usize,
    whole: usize,
    line: u64,
    pub max_line_bytes: usize,
    started: bool,
    ended: bool,
    after_carriage_return: bool,
    skip_bad_rows: bool,
    /// The rest of the current line is dropped, as some of it could not be decoded.
    discarding: bool,
    discarded_lines: usize,
    first_damage: Option<ReadError>,
}

impl<'a> Text<'a> {
    pub fn new(input: Box<dyn Read + 'a>, options: &ReadOptions) -> Result<Self, ReadError> {
        Ok(Self {
            input,
            given_encoding: options.encoding.as_deref().map(encoding::named).transpose()?,
            decoder: None,
            warning: None,
            buffer: String::new(),
            start: 0,
            whole: 0,
            line: 1,
            max_line_bytes: MAX_LINE_BYTES,
            started: false,
            ended: false,
            after_carriage_return: false,
            skip_bad_rows: options.skip_bad_rows,
            discarding: false,
            discarded_lines: 0,
            first_damage: None,
        })
    }

    /// The number of the line on which the unread text starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Unread text, which may stop inside a line. It is empty only at the end.
    pub fn ahead(&mut self) -> Result<&str, ReadError> {
        while !self.ended && self.buffer.len() - self.start < LOOKAHEAD {
            self.refill()?;
        }
        Ok(&self.buffer[self.start..])
    }

    /// Whole unread lines. They are empty only at the end.
    #[inline]
    pub fn lines_ahead(&mut self) -> Result<&str, ReadError> {
        while !self.ended && self.whole < self.start + LOOKAHEAD {
            if self.buffer.len() - self.whole > self.max_line_bytes {
                let cause = format!("the line is longer than the limit of {} MiB", self.max_line_bytes >> 20);
                return Err(ReadError::too_large(cause).at(self.last_line()));
            }
            self.refill()?;
        }
        Ok(&self.buffer[self.start..self.whole])
    }

    /// Passes over, and returns, the first `length` bytes in view.
    #[inline]
    pub fn advance(&mut self, length: usize) -> &str {
        let passed = &self.buffer[self.start..self.start + length];
        self.line += passed.bytes().filter(|&byte| byte == b'\n').count() as u64;
        self.start += length;
        self.whole = self.whole.max(self.start);
        passed
    }

    /// As `advance`, over exactly one line.
    #[inline]
    pub fn advance_line(&mut self, length: usize) {
        self.line += 1;
        self.start += length;
    }

    /// The next line that is not blank, trimmed, with its number.
    pub fn next_line(&mut self) -> Result<Option<(u64, &str)>, ReadError> {
        loop {
            let lines = self.lines_ahead()?;
            let Some(end) = memchr(b'\n', lines.as_bytes()) else { return Ok(None) };
            if !trim(&lines[..end]).is_empty() {
                return Ok(Some((self.line, trim(self.advance(end + 1)))));
            }
            self.advance(end + 1);
        }
    }

    /// Tells the report how decoding went.
    pub fn close(self, collector: &mut Collector) {
        collector.report.encoding = self.encoding().name().to_owned();
        if let Some(warning) = self.warning {
            collector.warn(warning);
        }
        if let Some(damage) = self.first_damage {
            collector.count_bad_rows(self.discarded_lines, damage);
        }
    }

    fn encoding(&self) -> &'static Encoding {
        self.decoder.as_ref().map_or(UTF_8, Decoder::encoding)
    }

    fn last_line(&self) -> u64 {
        self.line + memchr_iter(b'\n', &self.buffer.as_bytes()[self.start..]).count() as u64
    }

    fn refill(&mut self) -> Result<(), ReadError> {
        self.buffer.drain(..self.start);
        self.whole -= std::mem::take(&mut self.start);
        let mut bytes = Vec::new();
        self.ended = (self.input.by_ref().take(CHUNK).read_to_end(&mut bytes)? as u64) < CHUNK;
        if !std::mem::replace(&mut self.started, true) {
            self.decoder =
                encoding::from_start(&bytes, self.given_encoding)?.map(Encoding::new_decoder_with_bom_removal);
        }
        if self.decoder.is_none() && !bytes.is_ascii() {
            self.input.by_ref().take(encoding::EVIDENCE_BYTES as u64).read_to_end(&mut bytes)?;
            let (guessed, warning) = encoding::guess(&bytes);
            self.decoder = Some(guessed.new_decoder_without_bom_handling());
            self.warning = warning;
        }
        self.decode(&bytes)?;
        if self.ended && self.whole < self.buffer.len() {
            // Old Windows tools end a file with Ctrl-Z.
            self.buffer.truncate(self.buffer.trim_end_matches('\x1a').len());
            self.append("\n");
        }
        Ok(())
    }

    fn decode(&mut self, mut bytes: &[u8]) -> Result<(), ReadError> {
        let mut piece = String::with_capacity(1 << 14);
        loop {
            piece.clear();
            let Some(decoder) = &mut self.decoder else {
                self.append(UTF_8.decode_without_bom_handling(bytes).0.as_ref());
                return Ok(());
            };
            let (outcome, read) = decoder.decode_to_string_without_replacement(bytes, &mut piece, self.ended);
            bytes = &bytes[read..];
            self.append(&piece);
            match outcome {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => self.discard_line()?,
            }
        }
    }

    fn discard_line(&mut self) -> Result<(), ReadError> {
        if self.first_damage.is_none() {
            let name = self.encoding().name();
            let cause = format!("this is not valid {name}; save the file in one encoding, or name it with --encoding");
            let damage = ReadError::content(cause).at(self.last_line());
            if !self.skip_bad_rows {
                return Err(damage);
            }
            self.first_damage = Some(damage);
        }
        self.discarded_lines += usize::from(!std::mem::replace(&mut self.discarding, true));
        self.after_carriage_return = false;
        self.buffer.truncate(self.whole);
        Ok(())
    }

    fn append(&mut self, mut piece: &str) {
        if self.discarding {
            let Some(end) = piece.find(['\r', '\n']) else { return };
            piece = &piece[end..];
            self.discarding = false;
        }
        let appended_from = self.buffer.len();
        while !piece.is_empty() {
            if std::mem::take(&mut self.after_carriage_return) {
                piece = piece.strip_prefix('\n').unwrap_or(piece);
            }
            let end = memchr(b'\r', piece.as_bytes());
            self.buffer.push_str(&piece[..end.unwrap_or(piece.len())]);
            let Some(end) = end else { break };
            self.buffer.push('\n');
            piece = &piece[end + 1..];
            self.after_carriage_return = true;
        }
        if let Some(last) = memrchr(b'\n', &self.buffer.as_bytes()[appended_from..]) {
            self.whole = appended_from + last + 1;
        }
    }
}

/// Removes padding, and the invisible marks that pasting and joining files leave behind.
#[inline(always)]
pub fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => text,
        _ => trim_padded(text),
    }
}

#[inline(never)]
fn trim_padded(text: &str) -> &str {
    text.trim_matches(|symbol: char| symbol.is_whitespace() || matches!(symbol, '\u{feff}' | '\u{200b}'))
}
