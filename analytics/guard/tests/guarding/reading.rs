use std::io::Cursor;

use tapestry_import::Options;

#[test]
fn conversations_are_read_from_bytes() {
    let timezone = Some(jiff::tz::TimeZone::UTC);
    let options =
        Options { conversations: true, me: vec!["Me".into()], timezone, ..Options::default() };
    let plain = r#"{"id": "a", "messages": [{"from": "them", "text": "Hello"}]}"#;
    let chat = "25/03/2026, 09:30 - Sam: Hello\n25/03/2026, 09:31 - Me: Who is this?\n";
    for (name, file) in [("a.jsonl", plain), ("WhatsApp Chat with Sam.txt", chat)] {
        let read = tapestry_guard::read_from(name, Cursor::new(file), &options).expect(name);
        assert_eq!(read.conversations[0].messages[0].text, "Hello");
    }
}
