//! JSON values as bytes, for as long as they only wait.
//!
//! A parsed object takes over 600 bytes however little it holds. JSON text would be as small as
//! this, but a number that is printed and parsed again can differ in its last bit.

use serde_json::Value;

use crate::Fields;

const NULL: u8 = 0;
const BOOL: u8 = 1;
const UNSIGNED: u8 = 2;
const SIGNED: u8 = 3;
const FLOAT: u8 = 4;
const TEXT: u8 = 5;
const LIST: u8 = 6;
const OBJECT: u8 = 7;

/// A JSON value, which comes back exactly as it went in.
#[derive(Debug)]
pub(crate) struct Packed(Box<[u8]>);

impl Packed {
    pub(crate) fn new(value: &Value) -> Self {
        let mut bytes = Vec::new();
        pack(value, &mut bytes);
        // A copy, since an allocator need not take back the spare end of a block.
        Self(bytes.as_slice().into())
    }

    pub(crate) fn of_fields(fields: Fields) -> Self {
        Self::new(&Value::Object(fields))
    }

    pub(crate) fn value(&self) -> Value {
        unpack(&mut &*self.0)
    }

    /// None, unless it is an object.
    pub(crate) fn fields(&self) -> Fields {
        match self.value() {
            Value::Object(fields) => fields,
            _ => Fields::new(),
        }
    }
}

/// A kind, a number, and for text, a list or an object that many bytes or members.
fn pack(value: &Value, bytes: &mut Vec<u8>) {
    match value {
        Value::Null => pack_head(NULL, 0, bytes),
        Value::Bool(flag) => pack_head(BOOL, (*flag).into(), bytes),
        Value::Number(number) => match (number.as_u64(), number.as_i64()) {
            (Some(whole), _) => pack_head(UNSIGNED, whole, bytes),
            (None, Some(whole)) => pack_head(SIGNED, whole.cast_unsigned(), bytes),
            (None, None) => pack_head(FLOAT, number.as_f64().unwrap_or_default().to_bits(), bytes),
        },
        Value::String(text) => pack_text(text, bytes),
        Value::Array(list) => {
            pack_head(LIST, list.len() as u64, bytes);
            list.iter().for_each(|value| pack(value, bytes));
        }
        Value::Object(fields) => {
            pack_head(OBJECT, fields.len() as u64, bytes);
            for (name, value) in fields {
                pack_text(name, bytes);
                pack(value, bytes);
            }
        }
    }
}

fn pack_text(text: &str, bytes: &mut Vec<u8>) {
    pack_head(TEXT, text.len() as u64, bytes);
    bytes.extend_from_slice(text.as_bytes());
}

/// One byte for the kind and the number's width, and then the number, little-endian.
fn pack_head(kind: u8, number: u64, bytes: &mut Vec<u8>) {
    let width = (u64::BITS - number.leading_zeros()).div_ceil(8) as u8;
    bytes.push((kind << 4) | width);
    bytes.extend_from_slice(&number.to_le_bytes()[..width.into()]);
}

fn unpack(bytes: &mut &[u8]) -> Value {
    let (kind, number) = unpack_head(bytes);
    match kind {
        BOOL => (number == 1).into(),
        UNSIGNED => number.into(),
        SIGNED => number.cast_signed().into(),
        FLOAT => f64::from_bits(number).into(),
        TEXT => unpack_text(number, bytes).into(),
        LIST => Value::Array((0..number).map(|_| unpack(bytes)).collect()),
        OBJECT => {
            let field = |_| {
                let (_, length) = unpack_head(bytes);
                (unpack_text(length, bytes), unpack(bytes))
            };
            Value::Object((0..number).map(field).collect())
        }
        _ => Value::Null,
    }
}

fn unpack_head(bytes: &mut &[u8]) -> (u8, u64) {
    let head = take(1, bytes)[0];
    let (mut number, width) = ([0; 8], usize::from(head & 0xf));
    number[..width].copy_from_slice(take(width, bytes));
    (head >> 4, u64::from_le_bytes(number))
}

fn unpack_text(length: u64, bytes: &mut &[u8]) -> String {
    String::from_utf8_lossy(take(length as usize, bytes)).into_owned()
}

fn take<'a>(count: usize, bytes: &mut &'a [u8]) -> &'a [u8] {
    let (taken, rest) = bytes.split_at(count);
    *bytes = rest;
    taken
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::Packed;

    #[test]
    fn every_kind_of_value_comes_back_exactly() {
        let value = json!({
            "": [null, true, false, [], {}, "", "é".repeat(200)],
            "whole": [0, 255, 256, u64::MAX, -1, i64::MIN],
            "é": {"floats": [0.0, -0.0, 1.0, 0.1 + 0.2, 1e-320, f64::MAX]},
        });
        assert_eq!(Packed::new(&value).value().to_string(), value.to_string());
    }
}
