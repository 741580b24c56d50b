//! The formats that hold private messages.

use serde_json::json;
use tapestry_import::{Activity, Direction, Export, Options, Question};

use crate::{in_utc_as, lines, question, read, read_named, read_with, texts, zip};

fn with_conversations(options: Options) -> Options {
    Options { conversations: true, ..options }
}

fn transcript(export: &Export) -> Vec<String> {
    assert!(export.activities.iter().all(Activity::is_private));
    let messages = export.conversations.iter().flat_map(|conversation| &conversation.messages);
    let way = |direction| if direction == Direction::Sent { "to" } else { "from" };
    messages.map(|m| format!("{} {}: {}", way(m.direction), m.counterpart, m.text)).collect()
}

pub(crate) const ANDROID: &str = "13/01/2024, 09:00 - B changed the subject to \"plan: lunch\"
13/01/2024, 09:00 - A: ok
13/01/2024, 09:00 - B: at: noon
or one?
13/01/2024, 09:00 - A: ok
13/01/2024, 09:01 - A: <Medien ausgeschlossen>
13/01/2024, 09:01 - A: You deleted this message
13/01/2024, 09:02 - A: IMG-20240113-WA0001.jpg (file attached)
the menu
13/01/2024, 09:03 - A: noon <This message was edited>
";

#[test]
fn whatsapp_keeps_typed_words_in_order() {
    let export = read_with(ANDROID, &with_conversations(in_utc_as("A"))).unwrap();
    assert_eq!((export.own, export.received), (6, 1));
    assert_eq!(
        transcript(&export),
        ["to B: ok", "from B: at: noon\nor one?", "to B: ok", "to B: the menu", "to B: noon"]
    );
    assert_ne!(export.activities[0].identity(), export.activities[1].identity());

    let later = format!("{ANDROID}14/01/2024, 09:00 - A: ok\n").replace(" - B", " - Renamed");
    assert_eq!(read_with(later, &in_utc_as("A")).unwrap().activities[..4], export.activities);
}

#[test]
fn whatsapp_on_ios_marks_what_it_wrote() {
    let chat = "[1/13/24, 9:00:05\u{202f}PM] A: \u{200e}Messages and calls are end-to-end encrypted. No one else can read them.
\u{200e}[1/13/24, 9:00:06\u{202f}PM] A: look \u{200e}<attached: 1.jpg>
[1/13/24, 9:00:07\u{202f}PM] A: \u{200e}You deleted this message.";
    let export = read_with(chat, &in_utc_as("A")).unwrap();
    assert_eq!((export.own, lines(&export)), (2, vec!["2024-01-13T21:00:06Z message look".into()]));
}

#[test]
fn whatsapp_asks_only_what_it_cannot_tell() {
    let owner = |unknown| Question::Owner { candidates: vec!["A".into(), "B".into()], unknown };
    assert_eq!(question(ANDROID, &Options::default()), owner(None));
    assert_eq!(question(ANDROID, &in_utc_as("C")), owner(Some("C".into())));
    assert_eq!(
        question(ANDROID, &Options { timezone: None, ..in_utc_as("A") }),
        Question::TimeZone
    );
    assert!(matches!(
        question(ANDROID.replace("13/", "12/"), &in_utc_as("A")),
        Question::DateOrder { .. }
    ));
    let nameless = Options { me: Vec::new(), ..in_utc_as("") };
    assert_eq!(read_named("WhatsApp Chat with B.txt", ANDROID, &nameless).unwrap().own, 6);
}

pub(crate) const TELEGRAM: &str = r#"{"name": "B", "type": "personal_chat", "id": 2, "messages": [
  {"id": 1, "type": "service", "date_unixtime": "1700000000", "actor_id": "user2"},
  {"id": 2, "type": "message", "date_unixtime": "1700000001", "from": "B", "from_id": "user2", "text": "hi"},
  {"id": 3, "type": "message", "date_unixtime": "1700000002", "from": "A", "from_id": "user1",
   "text": [{"type": "blockquote", "text": "hi"}, "caf\xe9 ", {"type": "bold", "text": "now"}]},
  {"id": 4, "type": "message", "date_unixtime": "1700000003", "from": "A", "from_id": "user1", "forwarded_from": "C", "text": "theirs"}
]}"#;

#[test]
fn telegram_tells_the_owner_from_the_chats_id() {
    let export = read_with(TELEGRAM, &with_conversations(Options::default())).unwrap();
    assert_eq!(
        (export.own, transcript(&export)),
        (2, vec!["from B: hi".into(), "to B: café now".into()])
    );
    let whole = format!(
        r#"{{"personal_information": {{"user_id": 1}}, "left_chats": {{"list": [{TELEGRAM}]}}}}"#
    );
    assert_eq!(read(whole).activities, export.activities);
    let old =
        TELEGRAM.replace(r#""date_unixtime": "1700000002""#, r#""date": "2019-01-01T10:00:00""#);
    assert_eq!(question(old, &Options::default()), Question::TimeZone);
}

#[test]
fn messenger_finds_the_member_of_every_group() {
    let group = |other: &str, at: i64| {
        let messages = json!([
            {"sender_name": "A", "timestamp_ms": at + 2, "content": "Liked a message"},
            {"sender_name": "A", "timestamp_ms": at + 1, "content": "answer"},
            {"sender_name": other, "timestamp_ms": at, "content": "question"},
        ]);
        json!({"participants": [{"name": "A"}, {"name": other}], "title": format!("{other}'s group"), "messages": messages}).to_string()
    };
    let (first, second) = (group("B", 1_700_000_000_000), group("C", 1_700_000_005_000));
    assert!(matches!(question(&first, &Options::default()), Question::Owner { .. }));
    let both = zip(&[("b/message_1.json", first), ("c/message_1.json", second)]);
    let export = read_with(both, &with_conversations(Options::default())).unwrap();
    assert_eq!(
        transcript(&export),
        ["from B: question", "to B's group: answer", "from C: question", "to C's group: answer"]
    );
}

#[test]
fn x_messages_take_the_owner_from_the_account() {
    let message = |id: u8, sender: &str| json!({"messageCreate": {"id": id, "senderId": sender, "text": format!("m{id}"), "createdAt": format!("2024-01-0{id}T00:00:00.000Z")}});
    let thread = json!([{"dmConversation": {"conversationId": "10-20", "messages": [message(2, "20"), message(1, "10")]}}]);
    let messages = format!("window.YTD.direct_messages.part0 = {thread}");
    assert!(matches!(question(&messages, &Options::default()), Question::Owner { .. }));
    let archive = zip(&[
        ("direct-messages.js", &*messages),
        ("manifest.js", r#"window.__THAR_CONFIG = {"userInfo": {"accountId": "20"}}"#),
    ]);
    assert_eq!(
        transcript(&read_with(archive, &with_conversations(Options::default())).unwrap()),
        ["from 10: m1", "to 10: m2"]
    );
}

pub(crate) const MBOX: &str = "From 1@xxx Mon Jan 01 10:00:00 -0800 2024
From: B <b@example.org>
To: a@example.org

Lunch?

From 2@xxx Tue Jan 02 10:00:00 +0000 2024
X-Gmail-Labels: Archived,Sent
From: =?utf-8?q?A=C3=A9?= <A@example.org>
To: b@example.org
Date: Tue, 2 Jan 2024 12:00:00 +0100
Content-Type: text/plain; charset=iso-8859-1
Content-Transfer-Encoding: quoted-printable

At the caf=E9.
From 12:30 on
>From here.

On Mon, 1 Jan 2024, B <b@example.org>
wrote:
> Lunch?
--=20
A's signature
";

#[test]
fn mail_is_the_owners_by_label_or_address_and_loses_its_quotes() {
    let export = read_with(MBOX, &with_conversations(Options::default())).unwrap();
    assert_eq!(
        transcript(&export),
        ["from b@example.org: Lunch?", "to b@example.org: At the café.\nFrom 12:30 on\nFrom here."]
    );
    let unlabelled = MBOX.replace(",Sent", "");
    assert!(matches!(question(&unlabelled, &Options::default()), Question::Owner { .. }));
    assert_eq!(read_with(&unlabelled, &in_utc_as("Aé")).unwrap().activities, export.activities);
    assert_eq!(
        lines(&read_with(&unlabelled, &in_utc_as("b@example.org")).unwrap()),
        ["2024-01-01T18:00:00Z email Lunch?"]
    );
}

#[test]
fn a_name_finds_all_the_mail_from_its_address() {
    let mail = |from: &str, text: &str| {
        format!("From x Mon Jan 01 10:00:00 2024\nFrom: {from}\nMessage-ID: <{text}>\n\n{text}\n\n")
    };
    let mailbox = mail("a@example.org", "bare") + &mail("A <a@example.org>", "named");
    for line_end in ["\n", "\r\n", "\r"] {
        let export = read_with(mailbox.replace('\n', line_end), &in_utc_as("A")).unwrap();
        assert_eq!(texts(&export), ["bare", "named"]);
    }
}

pub(crate) const SMS: &str = r#"<?xml version='1.0' encoding='UTF-8' ?><smses count="9">
  <sms address="+1" contact_name="B" date="1700000000000" type="1" body="1 &lt; 2&#10;&#55357;&#56838;" />
  <sms address="+1" date="1700000001000" type="3" body="a draft" />
  <mms address="+1" contact_name="(Unknown)" date="1700000002000" msg_box="2"><parts>
    <part ct="application/smil" text="&lt;smil/&gt;" /><part ct="text/plain" text="a picture" /></parts></mms>
  <sms address="+1" date="1700000003000" type="2" body="the last" />
</smses>"#;

#[test]
fn sms_pairs_surrogates_and_keeps_what_precedes_a_cut() {
    let export = read_with(SMS, &with_conversations(Options::default())).unwrap();
    assert_eq!(transcript(&export), ["from B: 1 < 2\n😆", "to +1: a picture", "to +1: the last"]);
    let cut = read(&SMS[..SMS.len() - 20]);
    assert_eq!((texts(&cut), cut.skipped, cut.conversations.len()), (vec!["a picture"], 1, 0));
    assert_eq!(
        read(zip(&[("monday.xml", SMS), ("tuesday.xml", SMS)])).activities,
        export.activities
    );
}
