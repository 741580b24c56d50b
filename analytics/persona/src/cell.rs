//! What a field's value means, whether JSON typed it or a spreadsheet made it text.

use std::{borrow::Cow, sync::LazyLock};

use regex::Regex;
use serde_json::Value;
pub(crate) use tapestry_import::table::is_missing as is_blank;
use tapestry_import::table::yes_or_no;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfkc_quick};

/// Whether a value says that something is there. Zero of a thing is none of it.
pub(crate) fn is_present(value: &Value) -> bool {
    match value {
        Value::Array(list) => !list.is_empty(),
        Value::Object(fields) => !fields.is_empty(),
        _ => mark(value).unwrap_or_else(|| number(value) != Some(0.0)),
    }
}

/// A yes or a no, in any of its spellings. A blank is a no.
pub(crate) fn mark(value: &Value) -> Option<bool> {
    if matches!(value, Value::Array(_) | Value::Object(_)) {
        return None;
    }
    match &*text(value) {
        "1" | "1.0" => Some(true),
        "0" | "0.0" => Some(false),
        word => yes_or_no(word).or_else(|| is_blank(word).then_some(false)),
    }
}

/// A number, with or without separators between its thousands, or a decimal comma.
pub(crate) fn number(value: &Value) -> Option<f64> {
    static THOUSANDS: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"^-?[1-9][0-9]{0,2}([,'’\s][0-9]{3})+(\.[0-9]+)?$"));
    static DOTTED_THOUSANDS: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"^-?[1-9][0-9]{0,2}(([.\s][0-9]{3})+,[0-9]+|(\.[0-9]{3}){2,})$"));
    let Value::String(text) = value else { return value.as_f64() };
    let text = &*tidy(text);
    let keeping = |point| text.replace(|c: char| !c.is_ascii_digit() && c != '-' && c != point, "");
    let plain = match text {
        _ if THOUSANDS.is_match(text) => keeping('.'),
        _ if DOTTED_THOUSANDS.is_match(text) => keeping(','),
        _ => text.to_owned(),
    };
    plain.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

/// Trimmed, and with one spelling for each letter, digit and space.
pub(crate) fn tidy(text: &str) -> Cow<'_, str> {
    let text = text.trim();
    match is_nfkc_quick(text.chars()) {
        IsNormalized::Yes => text.into(),
        _ => text.nfkc().collect(),
    }
}

/// The words in a value, [tidied](tidy).
pub(crate) fn text(value: &Value) -> Cow<'_, str> {
    match value {
        Value::String(text) => tidy(text),
        Value::Null => "".into(),
        Value::Array(list) => Vec::from_iter(list.iter().map(text)).join("\n").into(),
        Value::Object(fields) => Vec::from_iter(fields.values().map(text)).join("\n").into(),
        other => other.to_string().into(),
    }
}

/// The names in a list, in text such as `a; b`, or in an object of yes and no.
pub(crate) fn names(value: &Value) -> Vec<String> {
    if let Value::Object(marks) = value {
        let marked = marks.iter().filter(|(_, mark)| is_present(mark));
        return marked.map(|(name, _)| name.clone()).collect();
    }
    let list = text(value);
    let names =
        list.split([',', ';', '|', '\n']).map(|name| name.trim_matches([' ', '[', ']', '\'']));
    names.filter(|name| !is_blank(name)).map(String::from).collect()
}

/// Compiles one of this crate's own expressions.
pub(crate) fn pattern(expression: &'static str) -> Regex {
    Regex::new(expression).expect("the expression is a constant, and tests use it")
}
