//! The author's own words in a piece of HTML.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

/// Plain text, with a blank line between paragraphs and without quotations.
pub fn own_words(html: &str) -> String {
    words(html, "")
}

/// For mail: leaves a `>` where each quotation was, so that the line that introduces it can be found.
pub(crate) fn marking_quotes(html: &str) -> String {
    words(html, ">\n")
}

fn words(html: &str, quotation: &str) -> String {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let mut text = String::new();
    // The element being left out, and how many of its name are open.
    let mut hidden: Option<(Vec<u8>, usize)> = None;
    for Ok(token) in Tokenizer::new_with_emitter(html, emitter) {
        match (token, &mut hidden) {
            (Token::StartTag(tag), Some((name, open))) if tag.name == *name => *open += 1,
            (Token::EndTag(tag), Some((name, open))) if tag.name == *name => {
                *open -= 1;
                hidden.take_if(|(_, open)| *open == 0);
            }
            (Token::StartTag(tag), None) if starts_quoted_mail(&tag) => break,
            (Token::StartTag(tag), None) => {
                part(&mut text, &tag.name);
                if is_quotation(&tag) && !quotation.is_empty() {
                    part(&mut text, b"div");
                    text.push_str(quotation);
                }
                hidden = (is_quotation(&tag) || is_furniture(&tag)).then(|| (tag.name.to_vec(), 1));
            }
            (Token::EndTag(tag), None) if tag.name != b"li" => part(&mut text, &tag.name),
            (Token::String(words), None) => append(&mut text, &String::from_utf8_lossy(&words)),
            _ => {}
        }
    }
    text.trim().to_owned()
}

/// Replaces character references such as `&eacute;`, and leaves all else alone.
pub(crate) fn unescape(text: &str) -> String {
    let text = text.replace('<', "&lt;");
    let words = Tokenizer::new(&text).flatten().filter_map(|token| match token {
        Token::String(words) => Some(String::from_utf8_lossy(&words).into_owned()),
        _ => None,
    });
    words.collect()
}

fn is_quotation(tag: &StartTag<()>) -> bool {
    const CLASSES: [&str; 5] = [
        "quote-inline",
        "gmail_quote",
        "yahoo_quoted",
        "protonmail_quote",
        "moz-forward-container",
    ];
    tag.name == b"blockquote" || has(tag, "class", &CLASSES)
}

fn is_furniture(tag: &StartTag<()>) -> bool {
    matches!(&tag.name[..], b"script" | b"style" | b"title")
        || has(tag, "class", &["gmail_signature", "moz-signature"])
}

/// Outlook marks where the quoted message starts, and not where it ends.
fn starts_quoted_mail(tag: &StartTag<()>) -> bool {
    has(
        tag,
        "id",
        &["divRplyFwdMsg", "OLK_SRC_BODY_SECTION", "mail-editor-reference-message-container"],
    )
}

fn has(tag: &StartTag<()>, attribute: &str, words: &[&str]) -> bool {
    let value =
        tag.attributes.get(attribute.as_bytes()).map(|value| String::from_utf8_lossy(value));
    value.is_some_and(|value| value.split_whitespace().any(|word| words.contains(&word)))
}

fn part(text: &mut String, element: &[u8]) {
    let has = text.bytes().rev().take(2).take_while(|&byte| byte == b'\n').count();
    let wants = match element {
        b"br" => (has + 1).min(2),
        b"div" | b"li" | b"tr" | b"dt" | b"dd" | b"figcaption" => 1,
        b"p" | b"pre" | b"ul" | b"ol" | b"table" | b"blockquote" | [b'h', b'1'..=b'6' | b'r'] => 2,
        b"td" | b"th" => return append(text, " "),
        _ => return,
    };
    text.truncate(text.trim_end_matches(' ').len());
    text.extend((has..wants).map(|_| '\n'));
}

fn append(text: &mut String, words: &str) {
    for c in words.chars() {
        if !c.is_ascii_whitespace() {
            text.push(c);
        } else if !text.ends_with([' ', '\n']) {
            text.push(' ');
        }
    }
}

/// Joins a title and a body, either of which may be empty.
pub(crate) fn titled(title: &str, body: &str) -> String {
    format!("{}\n\n{}", title.trim(), body.trim()).trim().to_owned()
}
