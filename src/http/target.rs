//! Lets a request's target hold `>`, `<` and `"` as people type them, which hyper would refuse with no reason given.
//!
//! The signs are masked on their way to hyper, and put back percent-encoded before routing. The mask is as long as
//! what it hides, so no request's framing can change.

use axum::http::Uri;

const SIGNS: &[u8] = b"<>\"";
const MASK: u8 = b'|';

pub struct Target {
    masked: Vec<u8>,
    encoded: Vec<u8>,
}

impl Target {
    /// Masks the target of the request that `head` begins, if it is whole and needs that.
    pub fn mask(head: &mut [u8]) -> Option<Self> {
        let start = head.iter().position(|byte| !byte.is_ascii_uppercase())? + 1;
        let length = head[start..].iter().position(u8::is_ascii_whitespace)?;
        let is_request_line = head[start - 1..].starts_with(b" /") && head[start + length..].starts_with(b" HTTP/");
        let target = &mut head[start..start + length];
        if !is_request_line || !target.iter().any(|byte| SIGNS.contains(byte)) {
            return None;
        }
        let mut encoded = Vec::with_capacity(3 * length);
        for byte in target.iter_mut() {
            if SIGNS.contains(byte) {
                encoded.extend(format!("%{:02X}", std::mem::replace(byte, MASK)).bytes());
            } else {
                encoded.push(*byte);
            }
        }
        Some(Self { masked: target.to_vec(), encoded })
    }

    /// Puts the signs back, if `uri` is what was masked. Returns false if they cannot be.
    pub fn restore(self, uri: &mut Uri) -> bool {
        uri.path_and_query().is_none_or(|target| !self.masked.starts_with(target.as_str().as_bytes()))
            || Uri::try_from(self.encoded).map(|restored| *uri = restored).is_ok()
    }
}
