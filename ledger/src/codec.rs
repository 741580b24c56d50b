//! The one byte layout of everything hashed, signed, stored or sent between nodes: Borsh.
//!
//! Borsh gives each value exactly one encoding, and allocates only for bytes that are present.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::Invalid;

/// The canonical bytes of `value`.
pub fn encode(value: &impl BorshSerialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(length(value));
    value.serialize(&mut bytes).expect("writing to memory cannot fail");
    bytes
}

/// The length of [`encode`]'s answer, without making it.
pub fn length(value: &impl BorshSerialize) -> usize {
    borsh::object_length(value).expect("counting cannot fail")
}

/// Reads a value that fills `bytes` exactly.
///
/// Layouts grow by new choices, so an unknown one is [`Invalid::UnknownKind`], and no sign of fraud.
pub fn decode<T: BorshDeserialize>(bytes: &[u8]) -> Result<T, Invalid> {
    borsh::from_slice(bytes).map_err(|error| match error.to_string() {
        // Borsh tells its errors apart by their words alone. A test pins these.
        why if why.starts_with("Unexpected variant tag") => Invalid::UnknownKind,
        why => Invalid::Malformed(why),
    })
}
