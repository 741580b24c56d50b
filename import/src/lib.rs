//! Export files and public feeds to one stream of activities.
//!
//! [`read`] opens a file, folder or archive, recognises each file in it by content, and returns
//! the owner's own words. [`text`] and [`table`] read files as people really save them.

mod activity;
mod container;
mod error;
mod export;
mod formats;
mod found;
mod html;
mod item;
mod json;
mod options;
mod owner;
pub mod table;
pub mod text;
mod time;
mod unpack;
#[cfg(feature = "http")]
pub mod watch;
mod xml;

use std::io;
#[cfg(feature = "files")]
use std::path::Path;

#[doc(hidden)]
pub use crate::html::own_words;
pub use crate::{
    activity::{Activity, kind},
    error::{Error, Question},
    export::{Conversation, Direction, Export, Format, Message},
    options::{DateOrder, Options, Progress, time_zone},
};

/// Reads a file, folder, zip or tar.gz. A bad record costs that record alone, and is counted in
/// [`Export::skipped`].
#[cfg(feature = "files")]
pub fn read(path: &Path, options: &Options) -> Result<Export, Error> {
    let mut importer = formats::Importer::new(options);
    container::walk(path, options, &mut |member| importer.take(member))?;
    importer.finish()
}

/// Reads a file, zip or tar.gz that its caller holds, as a browser does. Some exports are
/// recognised by their `name`.
pub fn read_from(
    name: &str,
    file: impl io::Read + io::Seek,
    options: &Options,
) -> Result<Export, Error> {
    let mut importer = formats::Importer::new(options);
    container::walk_file(name, file, options, &mut |member| importer.take(member))?;
    importer.finish()
}

/// Hands over the name and content of each file that [`read`] would look at, within the same
/// limits. A damaged file is passed over: [`read`] is what reports it.
#[cfg(feature = "files")]
pub fn each_file(
    path: &Path,
    mut visit: impl FnMut(&str, &mut dyn io::BufRead) -> io::Result<()>,
) -> Result<(), Error> {
    container::walk(path, &Options::default(), &mut |member| match member {
        container::Member::File(entry) => Ok(visit(entry.name, entry.content)?),
        _ => Ok(()),
    })
}
