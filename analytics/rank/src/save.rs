//! Writing files.

use std::{
    io::{self, Write},
    path::Path,
};

use tapestry_files::Readers;

use crate::{Error, Score};

/// Writes scores for a spreadsheet, most trusted first.
pub fn save_csv(scores: &[Score<'_>], path: &Path) -> Result<(), Error> {
    let mut ranked = Vec::from_iter(scores);
    ranked.sort_by_key(|score| score.rank);
    replace(path, |file| {
        let mut table = csv::Writer::from_writer(file);
        table.write_record([
            "rank",
            "account",
            "trust",
            "predicted",
            "individual",
            "group",
            "peers",
            "influence",
            "higher_influence",
            "posts",
            "reasons",
            "unsure",
            "known_as",
        ])?;
        for score in ranked {
            table.serialize((
                score.rank,
                as_text(score.account),
                score.trust,
                score.predicted,
                score.individual,
                score.group,
                score.peers,
                score.influence,
                score.higher_influence,
                score.posts,
                score.why(),
                score.unsure,
                score.known_as.map(as_text),
            ))?;
        }
        table.flush()
    })
}

/// A spreadsheet would run a name that starts like a formula.
fn as_text(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.into() }
}

/// Replaces a file whole or not at all.
pub(crate) fn replace(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    tapestry_files::write_with(path, Readers::Usual, write).map_err(|why| Error::file(path, why))
}
