//! Finds the objects in JSON text, without parsing them.

use std::iter;

use memchr::{memchr, memchr_iter, memchr2, memchr3};

/// Whether `text` starts with an object, or an array of them.
pub(super) fn starts(text: &str) -> bool {
    let text = text.trim_start();
    let object = text.strip_prefix('[').unwrap_or(text).trim_start().strip_prefix('{');
    object.is_some_and(|inside| inside.trim_start().starts_with('"'))
}

/// Whether each object has a line to itself, going by the first two lines.
pub(super) fn is_in_lines(text: &str) -> bool {
    let mut lines = text.trim_start().lines().filter(|line| !line.trim().is_empty());
    let first = lines.next().unwrap_or_default().trim_end();
    let is_alone = first.ends_with('}') && objects(first.as_bytes()).count() == 1;
    first.starts_with('{') && (is_alone || lines.next().is_some_and(|line| line.starts_with('{')))
}

pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    let ends = memchr_iter(b'\n', text.as_bytes()).chain([text.len()]);
    ends.scan(0, |start, end| Some(&text[std::mem::replace(start, end + 1)..end]))
}

/// Where each outermost object starts, and where it ends unless it is cut short.
pub(super) fn objects(bytes: &[u8]) -> impl Iterator<Item = (usize, Option<usize>)> {
    let mut next = Some(0);
    iter::from_fn(move || {
        let start = next? + memchr(b'{', &bytes[next?..])?;
        next = object_end(bytes, start);
        Some((start, next))
    })
}

fn object_end(bytes: &[u8], start: usize) -> Option<usize> {
    let (mut at, mut depth) = (start + 1, 1usize);
    while depth > 0 {
        at += memchr3(b'{', b'}', b'"', &bytes[at..])? + 1;
        match bytes[at - 1] {
            b'{' => depth += 1,
            b'}' => depth -= 1,
            _ => at = string_end(bytes, at)?,
        }
    }
    Some(at)
}

/// Just past the quotation mark that closes the string in which `at` lies.
fn string_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr2(b'"', b'\\', bytes.get(at..)?)? + 1;
        if bytes[at - 1] == b'"' {
            return Some(at);
        }
        at += 1;
    }
}

/// Each object, with the line that it starts on.
pub(super) fn numbered_objects(text: &str, line: usize) -> impl Iterator<Item = (usize, &str)> {
    objects(text.as_bytes()).scan((line, 0), |(line, counted), (start, end)| {
        *line += memchr_iter(b'\n', &text.as_bytes()[*counted..start]).count();
        *counted = start;
        Some((*line, &text[start..end.unwrap_or(text.len())]))
    })
}
