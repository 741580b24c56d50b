//! The block of headers under which Outlook and others quote a message, without marking its lines.
//!
//! People also write such lists ("When: ...", "Where: ..."), so a block is known by its values, which
//! serves in any language and order. The commoner languages' labels lower the proof that is needed.

const FROM: &str = "from|von|de|da|van|fra|från|frá|lähettäjä|od|feladó|de la|kimden|gönderen|dari|daripada|từ|από|от|\
    от кого|від|מאת|من|از|จาก|差出人|送信者|보낸 사람|发件人|寄件者|寄件人";
const SENT: &str = "sent|gesendet|enviado|enviado el|enviada|enviada em|envoyé|inviato|verzonden|sendt|skickat|lähetetty|\
    wysłano|отправлено|送信日時|发送时间";
const SUBJECT: &str = "subject|betreff|asunto|assunto|objet|sujet|oggetto|onderwerp|emne|ämne|aihe|temat|předmět|tárgy|\
    subiect|konu|θέμα|тема|נושא|الموضوع|件名|제목|主题|主旨";
const OTHERS: &str =
    "to|cc|date|reply-to|an|datum|para|fecha|data|à|a|aan|til|till|dato|кому|宛先|收件人";

/// A block is no longer than this, with its blank and wrapped lines.
const MAX_LINES: usize = 14;
const MAX_LABEL_CHARS: usize = 24;

struct Header<'a> {
    label: String,
    value: &'a str,
}

/// Whether such a block starts on the first of `lines`.
pub(super) fn start_quotation(lines: &[&str], subject: &str) -> bool {
    let Some(first) = lines.first().and_then(|line| Header::parse(line)) else { return false };
    let is_known = [FROM, SENT, SUBJECT, OTHERS].iter().any(|labels| first.is(labels));
    let block = block(lines);
    let count =
        |test: &dyn Fn(&Header<'_>) -> bool| block.iter().filter(|header| test(header)).count();
    let repeats_subject = |header: &Header<'_>| {
        !topic(subject).is_empty()
            && topic(header.value).to_lowercase() == topic(subject).to_lowercase()
    };
    let addresses = count(&|header| has_address(header.value));
    let has_date = count(&|header| is_dated(header.value)) > 0;
    let has_subject = count(&|header| header.is(SUBJECT) || repeats_subject(header)) > 0;
    if count(&|header| header.is(FROM)) > 0 {
        let is_sent = count(&|header| header.is(SENT)) > 0;
        let signs = [addresses > 0, has_date, has_subject, is_sent, addresses > 1];
        // The owner's own "PS: ..." may stand just above.
        let opens = is_known || is_dated(first.value) || has_address(first.value);
        return opens && signs.into_iter().filter(|sign| *sign).count() >= 2;
    }
    let opens_with_sender = has_address(first.value) && first.value.ends_with(['>', ']']);
    let signs =
        [opens_with_sender, has_subject, addresses > 1].into_iter().filter(|sign| *sign).count();
    let is_followed_by_date = block.get(1).is_some_and(|header| is_dated(header.value));
    let opens =
        is_known || has_address(first.value) || is_dated(first.value) || repeats_subject(&first);
    block.len() >= 3
        && has_date
        && ((opens && signs > 0 && addresses > 0)
            || (block.len() >= 4 && has_subject && is_followed_by_date))
}

/// The headers from the first line on. One line between two of them may be blank, or wrapped.
fn block<'a>(lines: &[&'a str]) -> Vec<Header<'a>> {
    let (mut block, mut gap) = (Vec::new(), 0);
    for line in lines.iter().take(MAX_LINES) {
        match Header::parse(line) {
            Some(header) => {
                block.push(header);
                gap = 0;
            }
            None if gap == 0
                && (line.is_empty() || has_address(line) || line.starts_with([' ', '\t'])) =>
            {
                gap += 1
            }
            None => break,
        }
    }
    block
}

impl<'a> Header<'a> {
    /// Gmail writes a bold label as `*From:*`.
    fn parse(line: &'a str) -> Option<Self> {
        let (label, value) = line.split_once([':', '：'])?;
        let label = label.trim_matches(|c: char| !c.is_alphanumeric() && c != '>').to_lowercase();
        let is_label = (1..=MAX_LABEL_CHARS).contains(&label.chars().count())
            && label.split_whitespace().count() <= 3
            && !label.contains(|c: char| c.is_numeric() || c == '>')
            && !value.starts_with("//");
        is_label.then(|| Self { label, value: value.trim_start_matches('*').trim() })
    }

    fn is(&self, labels: &str) -> bool {
        labels.split('|').any(|label| label == self.label)
    }
}

/// A subject without the "Re:" of any language.
fn topic(subject: &str) -> &str {
    subject.rsplit([':', '：']).next().unwrap_or(subject).trim()
}

pub(super) fn has_address(text: &str) -> bool {
    text.split_whitespace().any(|word| {
        word.split_once('@').is_some_and(|(name, host)| !name.is_empty() && host.contains('.'))
    })
}

/// A year among other numbers, or a date and a clock all in numbers.
pub(super) fn is_dated(text: &str) -> bool {
    let words = text.split([' ', '<']).filter(|word| !word.contains('@'));
    let numbers = Vec::from_iter(
        words
            .flat_map(|word| word.split(|c: char| !c.is_numeric()))
            .filter(|digits| !digits.is_empty()),
    );
    let is_year =
        |digits: &&str| digits.len() == 4 && matches!(digits.get(..2), Some("19" | "20" | "25"));
    numbers.len() >= 5 || (numbers.len() >= 2 && numbers.iter().any(is_year))
}
