//! Lets a request's target hold `>`, `<` and `"` as people type them, which hyper would refuse with no reason given.
//!
//! The signs are percent-encoded on their way from the socket to hyper. To tell a request line from a body, this
//! follows the framing of RFC 9112. Where it cannot be sure of reading it as hyper does, it changes nothing more.
//!
//! Nothing less will do. hyper has no option for these signs, drops the head before it reports the fault, and reads
//! ahead, so it cannot say where the next request starts.

use std::borrow::Cow;

/// Only this much of a line is kept, which is enough for any that bears on framing.
const LINE_BYTES: usize = 64;

/// What the next byte of a connection belongs to.
#[derive(Clone, Copy, Default, PartialEq)]
enum Part {
    #[default]
    RequestLine,
    Header(Framing),
    Body(u64),
    ChunkSize,
    /// Counts the line end after the chunk's data too.
    Chunk(u64),
    Trailer,
    Unknown,
}

/// What the headers so far say of the body.
#[derive(Clone, Copy, PartialEq)]
enum Framing {
    Length(u64),
    Chunked,
}

/// Follows one connection. How its bytes are divided among the calls makes no difference.
#[derive(Default)]
pub struct Escaper {
    part: Part,
    line: Vec<u8>,
}

impl Escaper {
    pub fn escape<'a>(&mut self, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        let mut escaped = Vec::new();
        let mut copied = 0;
        let mut at = 0;
        while at < bytes.len() {
            let is_request_line = self.part == Part::RequestLine;
            let end = at + self.advance(&bytes[at..]);
            if is_request_line {
                for sign in (at..end).filter(|&place| matches!(bytes[place], b'<' | b'>' | b'"')) {
                    escaped.extend_from_slice(&bytes[copied..sign]);
                    escaped.extend(format!("%{:02X}", bytes[sign]).bytes());
                    copied = sign + 1;
                }
            }
            at = end;
        }
        if escaped.is_empty() {
            return Cow::Borrowed(bytes);
        }
        escaped.extend_from_slice(&bytes[copied..]);
        Cow::Owned(escaped)
    }

    /// Takes the bytes that belong to the present line or body, and returns their number.
    fn advance(&mut self, bytes: &[u8]) -> usize {
        match &mut self.part {
            Part::Unknown => bytes.len(),
            Part::Body(left) | Part::Chunk(left) => {
                let taken = (*left).min(bytes.len() as u64);
                *left -= taken;
                self.part = match self.part {
                    Part::Body(0) => Part::RequestLine,
                    Part::Chunk(0) => Part::ChunkSize,
                    part => part,
                };
                taken as usize
            }
            _ => {
                let end = bytes.iter().position(|&byte| byte == b'\n');
                let length = end.unwrap_or(bytes.len());
                self.line.extend_from_slice(&bytes[..length.min(LINE_BYTES - self.line.len())]);
                if end.is_none() {
                    return length;
                }
                self.part = self.after_line().unwrap_or(Part::Unknown);
                self.line.clear();
                length + 1
            }
        }
    }

    fn after_line(&self) -> Option<Part> {
        let line = self.line.strip_suffix(b"\r").unwrap_or(&self.line);
        let is_whole = self.line.len() < LINE_BYTES;
        Some(match self.part {
            Part::RequestLine if line.is_empty() => Part::RequestLine,
            Part::RequestLine => Part::Header(Framing::Length(0)),
            Part::Header(framing) if line.is_empty() => match framing {
                Framing::Length(0) => Part::RequestLine,
                Framing::Length(length) => Part::Body(length),
                Framing::Chunked => Part::ChunkSize,
            },
            // Any other transfer coding makes hyper close the connection.
            Part::Header(_) if value_of(line, "transfer-encoding:").is_some() => Part::Header(Framing::Chunked),
            Part::Header(framing) => match value_of(line, "content-length:") {
                Some(digits) if framing != Framing::Chunked => {
                    if !is_whole {
                        return None;
                    }
                    Part::Header(Framing::Length(number(digits, 10)?))
                }
                _ => self.part,
            },
            // A head may end its lines with a bare LF, but a chunked body may not.
            _ if !is_whole || !self.line.ends_with(b"\r") => return None,
            Part::ChunkSize => match number(line.split(|&byte| byte == b';').next()?, 16)? {
                0 => Part::Trailer,
                size => Part::Chunk(size.checked_add(2)?),
            },
            _ if line.is_empty() => Part::RequestLine,
            part => part,
        })
    }
}

fn value_of<'a>(line: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let (start, value) = line.split_at_checked(name.len())?;
    start.eq_ignore_ascii_case(name.as_bytes()).then_some(value)
}

fn number(digits: &[u8], radix: u32) -> Option<u64> {
    let digits = std::str::from_utf8(digits.trim_ascii()).ok().filter(|digits| !digits.starts_with('+'))?;
    u64::from_str_radix(digits, radix).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In `template`, `@` is a `>` that must be encoded. It is sent in pieces of every size.
    #[track_caller]
    fn check(template: &str) {
        let sent = template.replace('@', ">");
        let expected = template.replace('@', "%3E");
        for size in 1..=sent.len() {
            let mut escaper = Escaper::default();
            let got: Vec<u8> = sent.as_bytes().chunks(size).flat_map(|piece| escaper.escape(piece).to_vec()).collect();
            assert_eq!(String::from_utf8(got).unwrap(), expected, "in pieces of {size}");
        }
    }

    #[test]
    fn only_request_lines_change() {
        let body = "GET /?a>b HTTP/1.1\r\n\r\n";
        let length = body.len();
        check(&format!(
            "\r\nGET /?a@b HTTP/1.1\r\nReferer: {}>\r\n\r\n\
             POST /@ HTTP/1.1\nCONTENT-length:  {length} \n\n{body}\
             POST /@ HTTP/1.1\r\nTransfer-Encoding: chunked\r\nContent-Length: 3\r\n\r\n\
             {length:X};x=>\r\n{body}\r\n1\r\n>\r\n0\r\nTrailer: >\r\n\r\n\
             GET /?b@a HTTP/1.1\r\n\r\n",
            "x".repeat(200)
        ));
    }

    #[test]
    fn nothing_changes_after_framing_that_is_in_doubt() {
        for rest in [
            "Content-Length: +1\r\n\r\nx",
            "Content-Length: 99999999999999999999\r\n\r\n",
            &format!("Content-Length: {}22\r\n\r\n", "0".repeat(LINE_BYTES)),
            "Transfer-Encoding: chunked\r\n\r\n0\r\n\n",
            "Transfer-Encoding: chunked\r\n\r\nFFFFFFFFFFFFFFFF\r\n",
        ] {
            check(&format!("POST /@ HTTP/1.1\r\n{rest}GET /?a>b HTTP/1.1\r\n\r\n"));
        }
    }
}
