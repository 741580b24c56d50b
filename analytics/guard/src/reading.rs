//! Conversations from a file of any kind that holds some.

use std::path::Path;

use tapestry_import::{Error, Options};

use crate::{Conversation, Layout};

/// What a file held.
#[non_exhaustive]
pub struct Reading {
    /// In the file's order.
    pub conversations: Vec<Conversation>,
    /// What the user should know: guesses made, and parts left out.
    pub warnings: Vec<String>,
}

/// Reads the [plain layout](Layout), or else an export, for which `options` must ask for
/// [conversations](Options::conversations).
pub fn read(path: &Path, options: &Options) -> Result<Reading, Error> {
    let layout = Layout::read(path, options.encoding);
    if let Some(layout) = layout.map_err(|why| Error::Damaged(why.to_string()))? {
        let warnings = Vec::from_iter(layout.warning);
        return Ok(Reading { conversations: layout.conversations, warnings });
    }
    let mut export = tapestry_import::read(path, options)?;
    if export.conversations.is_empty() {
        let why = "it holds no conversations; give an export of chats, texts or mail";
        return Err(Error::Unrecognised(why.into()));
    }
    let warnings = std::mem::take(&mut export.warnings);
    Ok(Reading { conversations: Conversation::all_of(export), warnings })
}
