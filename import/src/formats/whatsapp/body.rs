//! Tells what a person typed from what WhatsApp wrote in its place, in the phone's language.
//!
//! [`released`](super::released) depends on what this gives, so new cases go in [`placeholder`](super::placeholder).

/// The left-to-right mark, which iOS puts before whatever it wrote itself.
pub(super) const MARK: char = '\u{200e}';

/// Stems, in English, German, Spanish, Portuguese, Italian, French, Dutch and Russian.
const DELETED: [&str; 9] = [
    "deleted",
    "gelöscht",
    "elimin",
    "apag",
    "supprimé",
    "verwijderd",
    "удал",
    "cancellat",
    "borr",
];
const CALL: [&str; 9] =
    ["call", "anruf", "llamada", "chamada", "ligação", "chiamata", "appel", "oproep", "звонок"];
const EDITED: [&str; 6] = ["edit", "bearbeitet", "modifi", "bewerkt", "измен", "редакт"];

/// Android does not mark its own sentences, so only these exact ones are known.
const ANDROID_PLACEHOLDERS: [&str; 20] = [
    "null",
    "you deleted this message",
    "this message was deleted",
    "waiting for this message",
    "live location shared",
    "missed voice call",
    "missed video call",
    "du hast diese nachricht gelöscht",
    "diese nachricht wurde gelöscht",
    "eliminaste este mensaje",
    "se eliminó este mensaje",
    "você apagou esta mensagem",
    "mensagem apagada",
    "hai eliminato questo messaggio",
    "questo messaggio è stato eliminato",
    "vous avez supprimé ce message",
    "ce message a été supprimé",
    "je hebt dit bericht verwijderd",
    "dit bericht is verwijderd",
    "вы удалили данное сообщение",
];

pub(super) enum Body<'a> {
    /// Empty for an attachment, a poll, a call or a deleted message.
    Words(&'a str),
    /// Not a message, though iOS puts a name before it.
    Notice,
}

/// `is_attachment` is whether iOS marked the line before its date.
pub(super) fn read(body: &str, is_attachment: bool) -> Body<'_> {
    if body.starts_with(MARK) {
        return if is_attachment || stands_for_message(body) {
            Body::Words("")
        } else {
            Body::Notice
        };
    }
    let body = without_edit_note(body);
    Body::Words(match body.split_once(MARK) {
        // A document's name and length stand where a picture's caption does.
        Some((caption, _)) if is_attachment && caption.trim_end().ends_with('•') => "",
        Some((caption, _)) if is_attachment => caption.trim_end(),
        _ => android_words(body),
    })
}

fn stands_for_message(body: &str) -> bool {
    let is_short = body.split_whitespace().count() <= 8;
    is_poll(body) || body.contains("://") || (is_short && (has(body, &DELETED) || has(body, &CALL)))
}

fn android_words(body: &str) -> &str {
    let (first, caption) = body.split_once('\n').unwrap_or((body, ""));
    let is_omitted = first
        .strip_prefix('<')
        .and_then(|inner| inner.strip_suffix('>'))
        .is_some_and(|inner| inner.chars().all(|c| c.is_alphabetic() || c == ' '));
    let is_file = first.ends_with(')')
        && first.rsplit_once(" (").is_some_and(|(name, _)| {
            (name.contains("-WA") && name.contains('.'))
                || name.ends_with(".vcf")
                || name.ends_with(".pdf")
        });
    if is_omitted || is_file {
        return caption.trim_start();
    }
    let is_placeholder = ANDROID_PLACEHOLDERS.contains(&body.to_lowercase().trim_end_matches('.'))
        || body
            .split_once(": https://maps.google.com/?q=")
            .is_some_and(|(label, _)| !label.contains(' '));
    if is_placeholder || is_poll(body) { "" } else { body }
}

/// `POLL:`, the question, and lines such as `OPTION: Yes (2 votes)`.
fn is_poll(body: &str) -> bool {
    let is_label = |label: &str| {
        let label = label.trim_start_matches(MARK).trim_end();
        !label.is_empty() && label.chars().all(char::is_uppercase)
    };
    let label = |line: Option<&str>| {
        line.and_then(|line| line.split_once(':')).is_some_and(|(l, _)| is_label(l))
    };
    body.lines().count() > 2
        && body.ends_with(')')
        && label(body.lines().next())
        && label(body.lines().next_back())
}

fn without_edit_note(body: &str) -> &str {
    match body.rsplit_once('<') {
        Some((words, note)) if note.ends_with('>') && has(note, &EDITED) => {
            words.trim_end_matches([' ', MARK])
        }
        _ => body,
    }
}

fn has(text: &str, stems: &[&str]) -> bool {
    let text = text.to_lowercase();
    stems.iter().any(|stem| text.contains(stem))
}
