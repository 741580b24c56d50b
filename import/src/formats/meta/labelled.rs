//! Meta's newer layout, in which a record is a list of `label_values` in the export's language.
//!
//! Likes, saved posts and old versions have the same layout and labels, with other people's words
//! under them. So it is the file's name, which is not translated, that says whose they are.

use serde_json::Value;

use super::{Posts, Record, repair};
use crate::json::each;

const POST_LABELS: &str = "message|text|post|caption|nachricht|mitteilung|beitrag|bildunterschrift|mensaje|texto|\
    publicación|pie de foto|mensagem|legenda|texte|publication|légende|messaggio|testo|didascalia|bericht|tekst|\
    bijschrift|meddelande|melding|besked|meddelelse|viesti|wiadomość|zpráva|správa|üzenet|mesaj|poruka|pesan|mesej|\
    tin nhắn|μήνυμα|сообщение|повідомлення|съобщение|הודעה|رسالة|الرسالة|پیام|मैसेज|संदेश|ข้อความ|メッセージ|메시지|消息|訊息";
const COMMENT_LABELS: &str = "comment|kommentar|comentario|comentário|commentaire|commento|opmerking|reactie|\
    kommentti|komentarz|komentář|komentár|komentar|komen|hozzászólás|comentariu|yorum|bình luận|σχόλιο|\
    комментарий|коментар|תגובה|تعليق|التعليق|نظر|कमेंट|टिप्पणी|ความคิดเห็น|コメント|댓글|评论|留言|回應";

/// Whose posts the file of this name holds, if they are the owner's.
pub(crate) fn service_of(name: &str) -> Option<Posts> {
    let base = name.rsplit('/').next().unwrap_or(name);
    let stem = base.split('.').next().unwrap_or(base);
    match stem.trim_end_matches(|c: char| c.is_ascii_digit() || " _()".contains(c)) {
        "posts_on_other_pages_and_profiles"
        | "your_posts"
        | "your_posts__check_ins__photos_and_videos"
        | "comments"
        | "group_posts_and_comments"
        | "your_posts_in_groups"
        | "your_comments_in_groups" => Some(Posts::Facebook),
        "posts" | "reels" | "post_comments" | "reels_comments" => Some(Posts::Instagram),
        "archived_posts" => Some(Posts::InstagramArchive),
        "threads_and_replies" => Some(Posts::Threads),
        _ => None,
    }
}

pub(super) fn record<'a>(item: &'a Value, file: &str) -> Record<'a> {
    let fields = || each(&item["label_values"]);
    let under = |labels| {
        fields()
            .find(|field| field["value"].is_string() && is_among(labels, &repair(&field["label"])))
    };
    let comment = under(COMMENT_LABELS);
    let base = file.rsplit('/').next().unwrap_or(file);
    let time =
        item.get("timestamp").or_else(|| fields().find_map(|field| field.get("timestamp_value")));
    Record {
        time: time.unwrap_or(&Value::Null),
        is_reply: comment.is_some() || (base.contains("comments") && !base.contains("posts")),
        text: comment.or_else(|| under(POST_LABELS)).map_or(&Value::Null, |field| &field["value"]),
    }
}

pub(super) fn is_comment(label: &str) -> bool {
    is_among(COMMENT_LABELS, label)
}

fn is_among(labels: &str, label: &str) -> bool {
    let label = label.trim().to_lowercase();
    labels.split('|').any(|known| known == label)
}
