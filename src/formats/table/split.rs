//! Cuts delimited text into cells. The `csv` crate knows neither `::`, runs of spaces nor padding around quotes.

use std::borrow::Cow;
use std::fmt;

use super::record::Record;
use crate::formats::ReadError;

const NAMES: [(&str, &str); 6] =
    [("comma", ","), ("semicolon", ";"), ("tab", "\t"), ("bar", "|"), ("space", " "), ("pipe", "|")];

/// Any text. A single space stands for any run of spaces and tabs.
#[derive(Clone, Debug, PartialEq)]
pub struct Separator(String);

impl Separator {
    pub fn named(name: &str) -> Result<Self, ReadError> {
        let known = NAMES.iter().find(|known| name.trim_end_matches('s').eq_ignore_ascii_case(known.0));
        let text = known.map_or(name, |known| known.1).replace("\\t", "\t");
        if text.is_empty() || text.contains(['"', '\n', '\r']) {
            return Err(ReadError::content("a separator cannot be empty, or hold a quote or a line break"));
        }
        Ok(Self(text))
    }

    pub fn usual() -> [Self; 6] {
        ["::", "\t", ";", "|", ",", " "].map(|text| Self(text.to_owned()))
    }

    pub fn is(&self, text: &str) -> bool {
        self.0 == text
    }

    /// Reads the row at the start of `lines`, which end with `\n`, and returns how many bytes it took.
    #[inline]
    pub fn split(&self, lines: &str, record: &mut Record) -> usize {
        self.split_plainly(lines, record).unwrap_or_else(|| self.split_cell_by_cell(lines, record))
    }

    /// The fast path of `split`, for a row that is one line with no quotes.
    #[inline]
    pub fn split_plainly(&self, lines: &str, record: &mut Record) -> Option<usize> {
        match *self.0.as_bytes() {
            [single] if single != b' ' => record.fill_plainly(lines, single),
            _ => None,
        }
    }

    pub fn split_cell_by_cell(&self, lines: &str, record: &mut Record) -> usize {
        record.clear();
        let mut at = 0;
        loop {
            at = self.after_padding(lines, at);
            let quoted = match lines.as_bytes()[at..] {
                [b'"', ..] => self.quoted(lines, at, record),
                // Spreadsheets are given ="007" to make them keep the zeros.
                [b'=', b'"', ..] => self.quoted(lines, at + 1, record),
                [b'\n', ..] if self.is(" ") => return at + 1,
                _ => None,
            };
            at = quoted.unwrap_or_else(|| {
                let end = self.cell_end(lines.as_bytes(), at);
                record.push(&lines[at..end]);
                end
            });
            if lines.as_bytes()[at] == b'\n' {
                return at + 1;
            }
            at += self.0.len();
        }
    }

    #[inline]
    fn after_padding(&self, lines: &str, at: usize) -> usize {
        let is_padding = |&&byte: &&u8| byte == b' ' || (byte == b'\t' && !self.0.starts_with('\t'));
        at + lines.as_bytes()[at..].iter().take_while(is_padding).count()
    }

    #[inline]
    fn cell_end(&self, bytes: &[u8], start: usize) -> usize {
        let rest = &bytes[start..];
        let length = match *self.0.as_bytes() {
            [b' '] => rest.iter().position(|byte| matches!(byte, b' ' | b'\t' | b'\n')),
            [single] => rest.iter().position(|&byte| byte == single || byte == b'\n'),
            ref several => (0..rest.len()).find(|&at| rest[at] == b'\n' || rest[at..].starts_with(several)),
        };
        start + length.unwrap_or(0)
    }

    /// Adds the cell whose quote opens at `start`, and returns its end. `None` means that the quote is just text.
    fn quoted(&self, lines: &str, start: usize, record: &mut Record) -> Option<usize> {
        // After a fault the row is lost, and searching again for each of its quotes would take long.
        if self.is("::") || record.fault.is_some() {
            return None;
        }
        let rest = &lines[start + 1..];
        for escape in [b'"', b'\\'] {
            let Some((content, length)) = unquote(rest, escape) else { continue };
            let closed = start + 1 + length;
            let padded = self.after_padding(lines, closed);
            let end = [closed, padded].into_iter().find(|&end| self.starts(&lines[end..]));
            if end.is_some() {
                record.push(&content);
                return end;
            }
        }
        if rest.bytes().find(|byte| matches!(byte, b'"' | b'\n')) != Some(b'"') {
            record.fault = Some("a double quote opens a cell and is never closed");
        }
        None
    }

    fn starts(&self, text: &str) -> bool {
        text.starts_with('\n') || text.starts_with(&self.0) || (self.is(" ") && text.starts_with('\t'))
    }
}

/// The text up to a closing quote, and its length with that quote. A quote after `escape` belongs to the text.
fn unquote(text: &str, escape: u8) -> Option<(Cow<'_, str>, usize)> {
    let bytes = text.as_bytes();
    let mut from = 0;
    loop {
        let at = from + memchr::memchr2(b'"', escape, &bytes[from..])?;
        if bytes[at] == escape && bytes.get(at + 1) == Some(&b'"') {
            from = at + 2;
        } else if bytes[at] != b'"' {
            from = at + 1;
        } else if from == 0 {
            return Some((text[..at].into(), at + 1));
        } else {
            return Some((text[..at].replace(if escape == b'"' { "\"\"" } else { "\\\"" }, "\"").into(), at + 1));
        }
    }
}

impl fmt::Display for Separator {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match NAMES.iter().find(|known| self.is(known.1)) {
            Some((name, _)) => write!(formatter, "{name}s"),
            None => write!(formatter, "`{}`", self.0),
        }
    }
}
