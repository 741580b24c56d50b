//! A file of labelled conversations, or of labelled messages.

use std::io::{Read, Seek};

use tapestry_import::{
    table,
    text::{self, Encoding},
};

use super::Label;
use crate::{Conversation, Error, Layout, Message, Result, conversation::NO_CHANNEL};

const LABEL: &[&str] = &["label", "class", "category"];
const TEXT: &[&str] = &["text", "message", "body", "sms"];
const EXPECTED: &str = r#"expected JSON Lines of {"label": "scam" or "ordinary", "messages": [{"from": "them", "text": ...}]}, or a table with the columns `label` and `text`"#;

pub(super) struct Labelled {
    pub(super) conversations: Vec<(Conversation, Label)>,
    /// Set if the encoding was guessed.
    pub(super) warning: Option<String>,
}

impl Labelled {
    pub(super) fn read(
        mut file: impl Read + Seek,
        encoding: Option<&'static Encoding>,
    ) -> Result<Self> {
        if let Some(layout) = Layout::read_from(&mut file, encoding)? {
            return Self::of_layout(layout);
        }
        let text = text::read_from(file, encoding).map_err(|why| Error::File(why.to_string()))?;
        Ok(Self { conversations: single_messages(&text.content)?, warning: text.warning })
    }

    fn of_layout(layout: Layout) -> Result<Self> {
        let label = |(written, number): (&Option<String>, usize)| {
            written.as_deref().and_then(Label::named).ok_or_else(|| {
                Error::File(format!(
                    r#"conversation {number}: give it "label": "scam" or "ordinary""#
                ))
            })
        };
        let labels = layout.labels.iter().zip(1..).map(label).collect::<Result<Vec<_>>>()?;
        let conversations = layout.conversations.into_iter().zip(labels).collect();
        Ok(Self { conversations, warning: layout.warning })
    }
}

/// Most public collections of texts are such tables.
fn single_messages(text: &str) -> Result<Vec<(Conversation, Label)>> {
    let rows = table::rows(text, &[LABEL, TEXT]).ok_or_else(|| Error::File(EXPECTED.into()))?;
    let labelled = |row: table::Row| {
        let label = row.get(LABEL).and_then(Label::named).ok_or_else(|| {
            Error::File(format!("line {}: give it the label scam or ordinary", row.line))
        })?;
        let id = row.line.to_string();
        let text = row.get(TEXT).unwrap_or_default().into();
        let messages = vec![Message { time: None, mine: false, party: id.clone(), text }];
        Ok((Conversation { id, channel: NO_CHANNEL.into(), messages }, label))
    };
    rows.map(|row| labelled(row.map_err(|why| Error::File(why.to_string()))?)).collect()
}

impl Label {
    /// Public collections have words of their own.
    fn named(name: &str) -> Option<Self> {
        match &*name.trim().to_lowercase() {
            "scam" | "fraud" | "smishing" | "phishing" | "spam" => Some(Self::Scam),
            "ordinary" | "honest" | "normal" | "ham" => Some(Self::Ordinary),
            _ => None,
        }
    }
}
