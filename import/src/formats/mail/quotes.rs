//! A message's own words, without what it quotes or forwards, and without its signature.

use super::headers::{self, has_address, is_dated};

/// Stems of "wrote".
const WROTE: &str = "wrote|writes|schrieb|écrit|escribió|escreveu|ha scritto|schreef|geschreven|skrev|kirjoitti|napisał|pisze|\
    napsal|napísal|írta|a scris|yazdı|menulis|đã viết|έγραψε|писал|пишет|пише|כתב|كتب|نوشت|เขียนว่า|写道|寫道|작성|のメール|書きました";
/// Stems of what banners say before passed-on mail, attachments and signatures.
const BANNERS: &str = "original m|reply message|antwort nachricht|forwarded|next part|pgp signature|ursprüngliche n|originalnachricht|original-nachricht|\
    weitergeleitet|mensaje original|reenviado|mensagem original|encaminhad|message d'origine|message original|transféré|\
    messaggio originale|inoltrat|oorspronkelijk bericht|doorgestuurd|oprindelig|opprinnelig|ursprungligt|alkuperäinen|\
    oryginalna|исходное сообщение|пересылаемое|原始邮件|原始郵件|转发|元のメッセージ|転送|원본";
const PHONES: [&str; 8] = [
    "Sent from my ",
    "Get Outlook for ",
    "Von meinem i",
    "Envoyé de mon ",
    "Enviado desde mi ",
    "Enviado do meu ",
    "Inviato da i",
    "Verstuurd vanaf mijn ",
];
const MAX_ATTRIBUTION_LINES: usize = 3;
const MAX_ATTRIBUTION_BYTES: usize = 500;

/// `subject` is the message's own, which a quoted header repeats.
pub(super) fn own_words(body: &str, subject: &str) -> String {
    let lines = Vec::from_iter(body.lines().map(str::trim_end));
    let mut kept = Vec::<&str>::new();
    for (at, &line) in lines.iter().enumerate() {
        let (before, after) = (&lines[..at], &lines[at + 1..]);
        if is_quoted(line) {
            if !before.last().is_some_and(|line| is_quoted(line)) {
                drop_attribution(&mut kept);
            }
        } else if headers::start_quotation(&lines[at..], subject) {
            drop_blank(&mut kept);
            kept.pop_if(|line| is_ruled(line) || line.ends_with(':') && has_stem(line, BANNERS));
            break;
        } else if ends_own_words(line, after) {
            break;
        } else if !is_signing_mark(line, before) {
            kept.push(line);
            // Some programs introduce a quotation and then do not mark it.
            let next = || after.iter().find(|line| !line.is_empty());
            if line.ends_with([':', '：'])
                && let Some(length) = attribution(&kept, |signs| signs.count() >= 3)
                && !next().is_some_and(|line| is_quoted(line))
            {
                kept.truncate(kept.len() - length);
                break;
            }
        }
    }
    drop_blank(&mut kept);
    kept.pop_if(|line| line.len() < 40 && PHONES.iter().any(|start| line.starts_with(start)));
    kept.join("\n")
}

fn is_quoted(line: &str) -> bool {
    line.trim_start().starts_with('>')
}

fn is_ruled(line: &str) -> bool {
    ["---", "___", "===", "***"].iter().any(|rule| line.trim_start().starts_with(rule))
}

/// A heading between dashes, or a rule, ends nothing by itself.
fn ends_own_words(line: &str, after: &[&str]) -> bool {
    let is_banner = || {
        has_stem(line, BANNERS) || (has_stem(line, WROTE) && (is_dated(line) || has_address(line)))
    };
    let starts_footer = || {
        !line.contains(char::is_alphabetic)
            && after.iter().take(3).any(|line| has_stem(line, "mailing list|listinfo|unsubscribe"))
    };
    matches!(line, "--" | "Begin forwarded message:")
        || (is_ruled(line) && (is_banner() || starts_footer()))
}

fn is_signing_mark(line: &str, before: &[&str]) -> bool {
    const MARK: &str = "-----BEGIN PGP SIGNED MESSAGE-----";
    line == MARK || (line.starts_with("Hash: ") && before.last() == Some(&MARK))
}

fn drop_blank(kept: &mut Vec<&str>) {
    while kept.pop_if(|line| line.is_empty()).is_some() {}
}

fn drop_attribution(kept: &mut Vec<&str>) {
    drop_blank(kept);
    kept.truncate(kept.len() - attribution(kept, |signs| signs.count() >= 2).unwrap_or(0));
}

/// How many of the last lines are "On Monday, someone wrote:", which may have been wrapped.
fn attribution(kept: &[&str], is_enough: fn(Signs) -> bool) -> Option<usize> {
    let is_open = |line: &&&str| !line.is_empty() && !line.ends_with(['.', '?', '!']);
    let open = kept.iter().rev().take(MAX_ATTRIBUTION_LINES).take_while(is_open).count();
    let last = |lines: usize| Signs::of(&kept[kept.len() - lines..].join(" "));
    // It starts on the line with its date, if it has one.
    let wrapped = (1..=open).find(|&lines| last(lines).date).filter(|&lines| lines > 1);
    let is_whole = |&lines: &usize| {
        let Signs { verb, sender, colon, .. } = last(lines);
        colon && (verb || sender) && is_enough(last(lines))
    };
    wrapped.filter(is_whole).or((open > 0 && is_enough(last(1))).then_some(1))
}

#[derive(Clone, Copy, Default)]
struct Signs {
    date: bool,
    /// An address in angle brackets.
    sender: bool,
    verb: bool,
    colon: bool,
}

impl Signs {
    fn of(text: &str) -> Self {
        if text.len() > MAX_ATTRIBUTION_BYTES {
            return Self::default();
        }
        Self {
            date: is_dated(text),
            sender: has_address(text) && text.contains(['<', '>']),
            verb: has_stem(text, WROTE),
            colon: text.ends_with([':', '：']),
        }
    }

    fn count(self) -> usize {
        [self.date, self.sender, self.verb, self.colon].into_iter().filter(|has| *has).count()
    }
}

fn has_stem(line: &str, stems: &str) -> bool {
    let line = line.to_lowercase().replace('’', "'");
    stems.split('|').any(|stem| line.contains(stem))
}
