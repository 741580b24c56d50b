//! Conversations from a file of any kind that holds some.

use std::io::{Read, Seek};

use tapestry_import::{Error, Export, Options};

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
#[cfg(feature = "files")]
pub fn read(path: &std::path::Path, options: &Options) -> Result<Reading, Error> {
    match Layout::read(path, options.encoding).map_err(damaged)? {
        Some(layout) => Ok(Reading::of_layout(layout)),
        None => Reading::of_export(tapestry_import::read(path, options)?),
    }
}

/// Reads the plain layout or an export from a file that its caller holds, as a browser does. Some
/// exports are recognised by their `name`.
pub fn read_from(
    name: &str,
    mut file: impl Read + Seek,
    options: &Options,
) -> Result<Reading, Error> {
    match Layout::read_from(&mut file, options.encoding).map_err(damaged)? {
        Some(layout) => Ok(Reading::of_layout(layout)),
        None => Reading::of_export(tapestry_import::read_from(name, file, options)?),
    }
}

impl Reading {
    fn of_layout(layout: Layout) -> Self {
        Self { conversations: layout.conversations, warnings: Vec::from_iter(layout.warning) }
    }

    fn of_export(mut export: Export) -> Result<Self, Error> {
        if export.conversations.is_empty() {
            let why = "it holds no conversations; give an export of chats, texts or mail";
            return Err(Error::Unrecognised(why.into()));
        }
        let warnings = std::mem::take(&mut export.warnings);
        Ok(Self { conversations: Conversation::all_of(export), warnings })
    }
}

fn damaged(why: crate::Error) -> Error {
    Error::Damaged(why.to_string())
}
