//! CSV that escapes a quotation mark with a backslash, as LinkedIn and MySQL write it.

/// The same table in the standard form, if it has such an escape where the standard allows none.
pub(super) fn standardised(text: &str, separator: char) -> Option<String> {
    (text.contains("\\\"") && has_escape(text, separator)).then(|| rewritten(text, separator))
}

/// By the standard, a quotation mark in a quoted field is doubled or ends it, whatever precedes it.
fn has_escape(text: &str, separator: char) -> bool {
    let (mut chars, mut before, mut is_quoted) = (text.chars().peekable(), '\n', false);
    while let Some(c) = chars.next() {
        if c == '"' && !is_quoted {
            is_quoted = before == separator || before == '\n';
        } else if c == '"' && chars.next_if_eq(&'"').is_none() {
            if before == '\\'
                && chars.peek().is_some_and(|next| ![separator, '\r', '\n'].contains(next))
            {
                return true;
            }
            is_quoted = false;
        }
        before = c;
    }
    false
}

fn rewritten(text: &str, separator: char) -> String {
    let (mut chars, mut before, mut is_quoted) = (text.chars().peekable(), '\n', false);
    let mut standard = String::with_capacity(text.len());
    while let Some(c) = chars.next() {
        match c {
            '\\' if is_quoted && chars.next_if_eq(&'\\').is_some() => standard.push('\\'),
            '\\' | '"' if is_quoted && chars.next_if_eq(&'"').is_some() => {
                standard.push_str("\"\"")
            }
            '"' => {
                is_quoted = !is_quoted && (before == separator || before == '\n');
                standard.push(c);
            }
            _ => standard.push(c),
        }
        before = c;
    }
    standard
}
