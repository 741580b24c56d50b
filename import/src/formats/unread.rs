//! Files that no reader takes: which may hold the owner's writing, and what to tell the user of them.

use super::{plain, recognise::is_archive};
use crate::{container::Entry, table};

/// Words in the names of files that hold writing, and of those that only refer to other people's.
const WRITING: &str = "post posts comment comments message messages chat chats tweet tweets note notes article articles \
    story stories review reviews reply replies thread threads caption captions answer answers conversation conversations \
    blog outbox hangouts recommendations photos videos";
const NOT_WRITING: &str = "like likes liked reaction reactions viewed seen watched saved bookmark bookmarks vote votes \
    header headers deleted trash setting settings index followed following hidden interested received allowed edits \
    metadata interactions blocked secret";
const TEXT_KEYS: [&str; 8] =
    ["text", "content", "body", "message", "comment", "post", "caption", "full_text"];
const TIME_KEYS: [&str; 5] = ["time", "date", "created", "published", "timestamp"];
const PROGRAM_ENDINGS: [&str; 6] = [".css", ".map", ".xsl", ".ts", ".py", ".rs"];

const ASK_FOR_JSON: &str = "; ask the service for the export in JSON";
const NO_READER: &str = ", which Tapestry cannot read. A table of its posts, with the columns time and text, can be read instead";

/// What a file starts with, what it then is, and the cure.
const MAGIC: [(&[u8], &str, &str); 9] = [
    (b"!BDN", "an Outlook data file", "; export its mail as mbox or .eml"),
    (
        b"\xd0\xcf\x11\xe0",
        "an Outlook message or an old Office file",
        "; save a message as .eml, and a sheet as CSV",
    ),
    (b"SQLite format 3", "an app's database", "; use the app's own export"),
    (b"7z\xbc\xaf", "a 7z archive", "; unpack it and give the folder"),
    (b"Rar!", "a RAR archive", "; unpack it and give the folder"),
    (b"\xfd7zXZ", "an xz archive", "; unpack it first"),
    (b"BZh9", "a bzip2 archive", "; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "a zstd archive", "; unpack it first"),
    (b"%PDF", "a PDF", NO_READER),
];

/// Pieces that a file's path and start, in lower case, must all have; what it then is; and the cure.
const SIGNS: [(&[&str], &str, &str); 26] = [
    (&["xl/workbook.xml"], "a spreadsheet", "; save it as CSV, with the columns time and text"),
    (
        &["opendocument.spreadsheet"],
        "a spreadsheet",
        "; save it as CSV, with the columns time and text",
    ),
    (&["msgstore", ".crypt"], "WhatsApp's encrypted backup", "; use Export chat in the app"),
    (&["<html", "page_wrap", "page_header"], "Telegram's export in HTML", ASK_FOR_JSON),
    (
        &["<html", "medium.com", "h-entry"],
        "an export from Medium",
        ". Its feed, medium.com/feed/@NAME, can be read instead",
    ),
    (
        &["<html", "linkedin.com/pulse"],
        "an article from LinkedIn",
        ". Of its export, Shares.csv, Comments.csv and messages.csv are read",
    ),
    (
        &["my-comments", ".html"],
        "an old export of YouTube's comments",
        "; a new Takeout has them as CSV",
    ),
    (&["<html", "tumblr"], "an export from Tumblr", ". The blog's feed can be read instead"),
    (
        &["post_id", "is_published", "email_sent_at"],
        "an export from Substack",
        ". The newsletter's feed can be read instead",
    ),
    (&[".txt\ndate: ", "\ncomment: "], "TikTok's export as text", ASK_FOR_JSON),
    (&["window.ytd."], "a part of X's archive without posts", "; give the whole archive"),
    (&["\"client_msg_id\"", "\"ts\""], "an export from Slack", NO_READER),
    (&["\"is_general\"", "\"members\""], "an export from Slack", NO_READER),
    (
        &["\"guild\"", "\"channel\"", "\"messages\""],
        "a Discord channel saved as JSON by another program",
        "; save it as CSV, or ask Discord for your data",
    ),
    (&["\"media type\"", "\"created\""], "an export from Snapchat", NO_READER),
    (&["\"originalarrivaltime\""], "an export from Skype", NO_READER),
    (&["\"created_date\"", "\"topic_id\""], "an export from Google Chat", NO_READER),
    (&["hangouts.json"], "an export from Google Hangouts", NO_READER),
    (&["\"mapping\"", "\"create_time\""], "an export from ChatGPT", NO_READER),
    (&["\"origin_server_ts\""], "an export from Matrix", NO_READER),
    (&["\"mobiledoc\""], "an export from Ghost", ". The blog's feed can be read instead"),
    (&["<calls", "<call "], "a log of calls, which has no words", "; give the backup of messages"),
    (&["\"label_values\""], "a part of Meta's export that is not read", "; give the whole export"),
    (
        &["\"string_list_data\""],
        "a part of Meta's export that is not read",
        "; give the whole export",
    ),
    (
        &["linkedin.com/", "date"],
        "a part of LinkedIn's export that is not read",
        "; give the whole export",
    ),
    (
        &["id,permalink,"],
        "a part of Reddit's export that is not read",
        "; give posts.csv and comments.csv",
    ),
];

/// Why a file was not read.
pub(super) enum Advice {
    General(&'static str),
    /// It names the service or the sort of file, and so is preferred.
    Named(String),
}

pub(super) fn advice(entry: &Entry<'_>, head: &str) -> Option<Advice> {
    let lower = format!("{}\n{head}", entry.name).to_lowercase();
    let by_magic = MAGIC
        .iter()
        .find(|(magic, ..)| entry.head.starts_with(magic))
        .map(|(_, what, cure)| (what, cure));
    let by_signs = || {
        let fits = |pieces: &[&str]| pieces.iter().all(|piece| lower.contains(piece));
        SIGNS.iter().find(|(pieces, ..)| fits(pieces)).map(|(_, what, cure)| (what, cure))
    };
    if let Some((what, cure)) = by_magic.or_else(by_signs) {
        return Some(Advice::Named(format!(
            "this {} {what}{cure}",
            if entry.chosen { "is" } else { "holds" }
        )));
    }
    let depth =
        head.chars().take_while(|c| !"]}".contains(*c)).filter(|c| "[{".contains(*c)).count();
    Some(Advice::General(if is_archive(entry.head) {
        "it holds an archive within an archive, which is not opened; unpack the outer one first"
    } else if is_html(head) {
        "this is HTML, which is made for reading; if the service also exports in JSON, as Meta and Telegram do, ask for that"
    } else if entry.chosen && head.is_empty() {
        "the file is empty"
    } else if depth > 128 {
        "the JSON is nested more than 128 deep, which no export is"
    } else if head.starts_with("commit ") || head.starts_with("* commit ") {
        "this git log lacks whole hashes, authors or dates; give the repository, or the output of plain `git log`"
    } else {
        plain::advice(head).filter(|_| entry.chosen)?
    }))
}

/// Whether a file in an archive has a name or a layout that suggests the owner's words, and is not empty.
pub(super) fn looks_written(entry: &Entry<'_>, head: &str) -> bool {
    let mut path = entry.name.split('/').skip(1).map(table::snake_case).collect::<Vec<_>>();
    let (base, folder) = (path.pop().unwrap_or_default(), path.pop().unwrap_or_default());
    let has = |name: &str, words: &str| {
        name.split('_').any(|part| words.split(' ').any(|word| word == part))
    };
    let is_program = PROGRAM_ENDINGS.iter().any(|ending| entry.name.ends_with(ending))
        || (entry.name.ends_with(".js") && !head.starts_with("window.YTD."));
    if has(&base, NOT_WRITING) || is_program || is_empty(entry.name, head) {
        return false;
    }
    let is_prose = is_html(head) || entry.name.ends_with(".md");
    has(&base, WRITING)
        || (is_prose && has(&folder, WRITING))
        || is_archive(entry.head)
        || plain::is_loosely(head)
        || has_dated_texts(head)
}

fn is_html(head: &str) -> bool {
    let starts_with =
        |start: &str| head.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start));
    starts_with("<!doctype html") || starts_with("<html")
}

/// Services export every file, whether or not there is anything to put in it.
fn is_empty(name: &str, head: &str) -> bool {
    let head = head.trim_end().trim_end_matches(';');
    let is_bare_list = head.ends_with([']', '}'])
        && head.matches(':').count() <= 1
        && head.matches('"').count() <= 2;
    head.is_empty() || is_bare_list || (name.ends_with(".csv") && !head.contains('\n'))
}

fn has_dated_texts(head: &str) -> bool {
    let pieces = head.split('"').collect::<Vec<_>>();
    let keys = || {
        pieces
            .windows(2)
            .filter(|pair| pair[1].trim_start().starts_with(':'))
            .map(|pair| table::snake_case(pair[0]))
    };
    (head.starts_with(['[', '{']) || head.starts_with("window.YTD."))
        && keys().any(|key| TEXT_KEYS.contains(&&*key))
        && keys().any(|key| key == "ts" || TIME_KEYS.iter().any(|time| key.contains(time)))
}
