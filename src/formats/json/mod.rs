//! JSON Lines and JSON arrays. Objects are cut out one at a time, so no file is ever held whole.

mod fields;
mod object;
mod rows;
mod shape;

use super::collector::Collector;
use super::text::Text;
use super::{Expect, ReadError, ReadOptions};
use object::Objects;

const MAX_OBJECT_BYTES: usize = 64 << 20;
const MAX_DEPTH: usize = 32;

/// Whether text opens as an object or as an array of them. An id in a table may well start with a bracket.
pub fn is_json(start: &str) -> bool {
    // JSON under a comment is malformed JSON, and should be told so.
    let is_comment = |line: &&str| ["//", "#", "```"].iter().any(|mark| line.trim_start().starts_with(mark));
    let mut symbols =
        start.lines().skip_while(is_comment).flat_map(str::chars).filter(|symbol| !symbol.is_whitespace());
    matches!(
        (symbols.next(), symbols.next()),
        (Some('{'), Some('"' | '\'' | '}')) | (Some('['), Some('{' | '[' | ']' | '"'))
    )
}

pub fn read(
    text: &mut Text,
    expect: Expect,
    options: &ReadOptions,
    collector: &mut Collector,
) -> Result<(), ReadError> {
    let is_array = next_symbol(text)? == Some(b'[');
    let mut lines = text.ahead()?.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = lines.next().unwrap_or("");
    let second = lines.next().unwrap_or("{");
    let is_spread = !first.ends_with('}') && !second.starts_with('{');
    let medium = if is_array { "JSON array" } else { "JSON Lines" };
    medium.clone_into(&mut collector.report.format);
    let mut objects = Objects::new(medium, expect, options)?;
    if is_array {
        read_array(text, &mut objects, collector)?;
    } else if is_spread {
        while next_symbol(text)?.is_some() {
            read_object(text, &mut objects, collector)?;
        }
    } else {
        text.max_line_bytes = MAX_OBJECT_BYTES;
        while let Some((line, object)) = text.next_line()? {
            match Scanner::default().scan(object) {
                Ok(_) => objects.add(object, line, collector)?,
                Err(error) => collector.settle(line, Err(error))?,
            }
        }
    }
    objects.close(collector)
}

fn read_array(text: &mut Text, objects: &mut Objects, collector: &mut Collector) -> Result<(), ReadError> {
    text.advance(1);
    while next_symbol(text)? != Some(b']') {
        read_object(text, objects, collector)?;
        match next_symbol(text)? {
            Some(b',') => drop(text.advance(1)),
            Some(b']') => {}
            Some(_) => return Err(ReadError::content("expected `,` or `]` after an object").at(text.line())),
            None => return Err(ReadError::content("the file ends before the array's `]`").at(text.line() - 1)),
        }
    }
    text.advance(1);
    match next_symbol(text)? {
        Some(_) => Err(ReadError::content("there is more text after the array's `]`").at(text.line())),
        None => Ok(()),
    }
}

fn read_object(text: &mut Text, objects: &mut Objects, collector: &mut Collector) -> Result<(), ReadError> {
    let line = text.line();
    if next_symbol(text)? != Some(b'{') {
        return Err(ReadError::content(r#"expected an object such as {"user": "ann", "ratings": {"a": 5}}"#).at(line));
    }
    let mut object = String::new();
    let mut scanner = Scanner::default();
    loop {
        let ahead = text.ahead()?;
        let end = scanner.scan(ahead).map_err(|error| error.at(line))?;
        let in_view = ahead.len();
        object.push_str(text.advance(end.unwrap_or(in_view)));
        if object.len() > MAX_OBJECT_BYTES {
            let cause = format!("the object is longer than the limit of {} MiB", MAX_OBJECT_BYTES >> 20);
            return Err(ReadError::too_large(cause).at(line));
        }
        if end.is_some() || in_view == 0 {
            return objects.add(&object, line, collector);
        }
    }
}

/// Passes over white space and shows the byte after it.
fn next_symbol(text: &mut Text) -> Result<Option<u8>, ReadError> {
    loop {
        let ahead = text.ahead()?;
        match ahead.len() - ahead.trim_start().len() {
            0 => return Ok(ahead.bytes().next()),
            spaces => text.advance(spaces),
        };
    }
}

/// Follows brackets through text that may arrive in pieces.
#[derive(Default)]
struct Scanner {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Scanner {
    /// Where the outermost bracket closes, if it does in this piece.
    fn scan(&mut self, piece: &str) -> Result<Option<usize>, ReadError> {
        for (at, byte) in piece.bytes().enumerate() {
            match byte {
                _ if self.escaped => self.escaped = false,
                b'"' => self.in_string = !self.in_string,
                _ if self.in_string => self.escaped = byte == b'\\',
                b'{' | b'[' if self.depth == MAX_DEPTH => {
                    return Err(ReadError::content(format!("the JSON nests deeper than the limit of {MAX_DEPTH}")));
                }
                b'{' | b'[' => self.depth += 1,
                b'}' | b']' if self.depth <= 1 => return Ok(Some(at + 1)),
                b'}' | b']' => self.depth -= 1,
                _ => {}
            }
        }
        Ok(None)
    }
}
