//! What labels, folders and flags say of a message: sent, never sent, deleted or forged.

use mail_parser::{Message, MessageParser};

/// The names that Gmail, Outlook and Thunderbird give each folder, in lower case.
const SENT: &str = "sent|sent mail|sent items|gesendet|gesendete elemente|enviados|enviado|enviadas|e-mails enviados|\
    enviats|messages envoyés|envoyés|inviati|posta inviata|verzonden|verzonden berichten|skickat|skickade|sendt|sendte|\
    lähetetyt|lähetetty|wysłane|odeslané|odeslaná pošta|odoslané|elküldött|elküldött levelek|elküldve|trimise|\
    mesaje trimise|poslano|poslato|išsiųsti|nosūtītie|saadetud|gönderilmiş postalar|gönderilenler|gönderildi|terkirim|\
    dihantar|đã gửi|thư đã gửi|απεσταλμένα|отправленные|надіслані|изпратени|послато|נשלח|דואר יוצא|البريد المرسل|\
    المرسلة|ارسال‌شده|भेजे गए|ส่งแล้ว|送信済み|送信済みメール|보낸편지함|已发邮件|已发送|寄件備份";
const DRAFTS: &str = "draft|drafts|unsent messages|entwürfe|entwurf|borradores|borrador|\
    rascunhos|rascunho|esborranys|brouillons|brouillon|bozze|bozza|concepten|utkast|kladder|kladde|luonnokset|luonnos|\
    wersje robocze|wersja robocza|kopie robocze|szkice|koncepty|piszkozatok|ciorne|mesaje nefinalizate|skice|nacrti|\
    osnutki|juodraščiai|melnraksti|mustandid|taslaklar|taslak|draf|thư nháp|πρόχειρα|черновики|черновик|чернетки|\
    чернови|недовршене|טיוטות|مسودات|المسودات|پیش‌نویس‌ها|ड्राफ़्ट|ฉบับร่าง|ร่างจดหมาย|下書き|임시보관함|草稿|草稿箱";
const TRASH: &str = "trash|bin|deleted items|deleted messages|papierkorb|gelöschte elemente|papelera|\
    elementos eliminados|lixeira|lixo|itens excluídos|paperera|corbeille|éléments supprimés|cestino|posta eliminata|\
    prullenbak|verwijderde items|papperskorgen|papirkurv|roskakori|kosz|koš|kôš|kuka|coș de gunoi|çöp kutusu|sampah|\
    thùng rác|κάδος απορριμμάτων|корзина|удаленные|кошик|кошче|אשפה|المهملات|ถังขยะ|ゴミ箱|휴지통|已删除邮件|垃圾桶";
const SPAM: &str = "spam|junk|junk e-mail|junk email|junk-e-mail|bulk mail|correo no deseado|courrier indésirable|\
    pourriel|posta indesiderata|lixo eletrônico|ongewenste e-mail|correu brossa|skräppost|søppelpost|roskaposti|\
    levélszemét|istenmeyen|thư rác|ανεπιθύμητα|спам|ספאם|الرسائل غير المرغوب فيها|هرزنامه|สแปม|จดหมายขยะ|迷惑メール|\
    스팸함|垃圾邮件|垃圾郵件";

/// Thunderbird keeps a deleted message, with one of these bits, until the folder is compacted.
const DELETED_BITS: [(&str, u32); 2] =
    [("X-Mozilla-Status", 0x8), ("X-Mozilla-Status2", 0x20_0000)];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Filing {
    /// Gmail says that its account sent this.
    Sent,
    /// Gmail labelled it, but not as sent.
    NotSent,
    Draft,
    Deleted,
    /// Spam, or mail that failed its check of the sender. It often bears its recipient's address.
    Forged,
    Unmarked,
}

impl Filing {
    /// `path` is the file that holds the message.
    pub(super) fn of(message: &Message<'_>, path: &str) -> Self {
        let header =
            |name: &'static str| message.header_raw(name).unwrap_or_default().trim().to_lowercase();
        let labels = message.header_raw("X-Gmail-Labels").map(labels).unwrap_or_default();
        let folder = folder(path);
        let is_labelled = |names: &str| labels.iter().any(|label| is_among(names, label));
        let is_in = |names| is_labelled(names) || (labels.is_empty() && is_among(names, &folder));
        let is_expunged = DELETED_BITS.iter().any(|(name, bit)| {
            u32::from_str_radix(&header(name), 16).is_ok_and(|flags| flags & bit != 0)
        });
        let is_draft = header("X-Unsent") == "1"
            || header("X-Status").contains('t')
            || !header("X-Mozilla-Draft-Info").is_empty()
            || header("X-Uniform-Type-Identifier") == "com.apple.mail-draft";
        // A mailing list changes what it passes on, so the owner's own posts fail the check too.
        let checks = header("Authentication-Results");
        let is_unproven = checks.contains("spf=fail") && !checks.contains("dkim=pass");
        let has_failed =
            (checks.contains("dmarc=fail") || is_unproven) && header("List-Id").is_empty();
        if is_draft || is_in(DRAFTS) {
            Self::Draft
        } else if is_expunged || header("X-Status").contains('d') || is_in(TRASH) {
            Self::Deleted
        } else if is_labelled(SENT) {
            Self::Sent
        } else if is_in(SPAM)
            || has_failed
            || ["X-Spam-Flag", "X-Spam-Status"].iter().any(|name| header(name).starts_with("yes"))
        {
            Self::Forged
        } else if labels.is_empty() || is_labelled("chat") {
            Self::Unmarked
        } else {
            Self::NotSent
        }
    }
}

/// Gmail encodes the whole header when any label has an accent, as it would a subject.
fn labels(raw: &str) -> Vec<String> {
    let header = format!("Subject: {}\n\n", raw.trim());
    let parsed = MessageParser::default().parse_headers(header.as_bytes());
    let labels = parsed.as_ref().and_then(Message::subject).unwrap_or_default().split(',');
    labels
        .map(|label| label.trim().trim_matches('"').to_lowercase())
        .filter(|label| !label.is_empty())
        .collect()
}

/// A mailbox is named after its folder, or lies in one: `Drafts`, `Drafts.mbox/mbox`, `Drafts/cur/1`.
fn folder(path: &str) -> String {
    let mut parts = path.rsplit('/').filter(|part| !matches!(*part, "cur" | "new" | "mbox"));
    // A single message is named after its subject.
    let nearest = parts
        .find(|part| !part.ends_with(".eml") && !part.starts_with(|c: char| c.is_ascii_digit()));
    nearest.unwrap_or_default().trim_start_matches('.').trim_end_matches(".mbox").to_lowercase()
}

/// Korean has these with and without spaces.
fn is_among(names: &str, name: &str) -> bool {
    let letters = |name| str::chars(name).filter(|c| *c != ' ');
    names.split('|').any(|known| letters(known).eq(letters(name)))
}
