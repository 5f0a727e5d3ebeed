//! Flat arrays as bytes, for the model cache. The layout is this build's own and promises nothing.

use std::io::{self, Read, Write};

use bytemuck::Pod;
use xxhash_rust::xxh3::Xxh3;

/// How much is allocated before the bytes for it have arrived, as a damaged length can be huge.
const STEP_BYTES: usize = 1 << 22;

pub fn damaged(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what.to_owned())
}

/// Writes each array as its length, its bytes and the checksum of everything so far.
pub struct Encoder<'a> {
    out: &'a mut dyn Write,
    checksum: Xxh3,
}

impl<'a> Encoder<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, checksum: Xxh3::new() }
    }

    pub fn array<T: Pod>(&mut self, values: &[T]) -> io::Result<()> {
        self.checksum.update(bytemuck::cast_slice(values));
        self.out.write_all(&(values.len() as u64).to_ne_bytes())?;
        self.out.write_all(bytemuck::cast_slice(values))?;
        self.out.write_all(&self.checksum.digest().to_ne_bytes())
    }

    pub fn value<T: Pod>(&mut self, value: T) -> io::Result<()> {
        self.array(&[value])
    }

    pub fn optional<T>(&mut self, value: Option<&T>, encode: fn(&T, &mut Self) -> io::Result<()>) -> io::Result<()> {
        self.value(u8::from(value.is_some()))?;
        value.map_or(Ok(()), |value| encode(value, self))
    }

    pub fn json(&mut self, value: &impl serde::Serialize) -> io::Result<()> {
        self.array(&serde_json::to_vec(value)?)
    }
}

/// Returns nothing that has not passed its checksum.
pub struct Decoder<'a> {
    source: &'a mut dyn Read,
    checksum: Xxh3,
}

impl<'a> Decoder<'a> {
    pub fn new(source: &'a mut dyn Read) -> Self {
        Self { source, checksum: Xxh3::new() }
    }

    fn word(&mut self) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.source.read_exact(&mut bytes)?;
        Ok(u64::from_ne_bytes(bytes))
    }

    pub fn array<T: Pod>(&mut self) -> io::Result<Vec<T>> {
        let length = self.word()? as usize;
        let mut values = Vec::new();
        while values.len() < length {
            let start = values.len();
            values.resize(length.min(start + STEP_BYTES / size_of::<T>()), T::zeroed());
            self.source.read_exact(bytemuck::cast_slice_mut(&mut values[start..]))?;
        }
        values.shrink_to_fit();
        self.checksum.update(bytemuck::cast_slice(&values));
        if self.word()? == self.checksum.digest() { Ok(values) } else { Err(damaged("a checksum does not match")) }
    }

    pub fn value<T: Pod>(&mut self) -> io::Result<T> {
        self.array()?.pop().ok_or_else(|| damaged("a value is missing"))
    }

    pub fn optional<T>(&mut self, decode: impl FnOnce(&mut Self) -> io::Result<T>) -> io::Result<Option<T>> {
        (self.value::<u8>()? == 1).then(|| decode(self)).transpose()
    }

    pub fn json<T: serde::de::DeserializeOwned>(&mut self) -> io::Result<T> {
        Ok(serde_json::from_slice(&self.array()?)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_changed_or_missing_byte_is_noticed() {
        let mut bytes = Vec::new();
        let mut encoder = Encoder::new(&mut bytes);
        encoder.array(&[1.5f32, -2.0]).and_then(|()| encoder.json(&"text")).unwrap();
        let read = |mut bytes: &[u8]| {
            let mut decoder = Decoder::new(&mut bytes);
            io::Result::Ok((decoder.array::<f32>()?, decoder.json::<String>()?))
        };
        assert_eq!(read(&bytes).unwrap(), (vec![1.5, -2.0], "text".to_owned()));
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 0x40;
            assert!(read(&changed).is_err() && read(&bytes[..at]).is_err(), "byte {at}");
        }
    }
}
