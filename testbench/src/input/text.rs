//! The one place where bytes become text.

use super::InputError;

/// A text file, decoded.
#[derive(Debug)]
pub(crate) struct Text {
    /// The name that errors show.
    pub name: String,
    /// With `\n` at the end of each line.
    pub body: String,
}

impl Text {
    /// Reads UTF-8, or UTF-16 that starts with a byte-order mark.
    pub(crate) fn decode(name: String, bytes: &[u8]) -> Result<Self, InputError> {
        let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
            let (pairs, odd) = bytes.as_chunks();
            let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
            String::from_utf16(&units).ok().filter(|_| odd.is_empty())
        };
        let body = match bytes {
            [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
            [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
            [0xEF, 0xBB, 0xBF, rest @ ..] | rest => String::from_utf8(rest.to_vec()).ok(),
        };
        match body {
            Some(body) => Ok(Self {
                name,
                body: body.replace("\r\n", "\n").replace('\r', "\n"),
            }),
            None => Err(InputError::new(format!(
                "{name} is neither UTF-8 nor UTF-16 text; save it as UTF-8"
            ))),
        }
    }
}
