//! The only module that knows bincode.

use bincode::config::{Config, standard};
use serde::{Serialize, de::DeserializeOwned};

/// Refuses a length field before anything is allocated for it.
const DECODE_LIMIT: usize = 2 * crate::MAX_DATA;

/// Fixed-width integers, so that hardware finds each field at a fixed offset.
fn config() -> impl Config {
    standard()
        .with_fixed_int_encoding()
        .with_limit::<DECODE_LIMIT>()
}

pub(crate) fn encode(value: &impl Serialize, out: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(value, out, config())
        .expect("plain data always encodes into a Vec");
}

/// `None` unless `bytes` are exactly one `T`.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let (value, used) = bincode::serde::decode_from_slice(bytes, config()).ok()?;
    (used == bytes.len()).then_some(value)
}
