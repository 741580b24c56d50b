//! The files that paths stand for, and the blocks that they are cut into.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

use super::{Notes, Reading, Schema, Visit, parquet, text};
use crate::Error;

const MAX_FOLDER_DEPTH: usize = 16;

/// What one reader reads from start to end: a text file, or a row group of a Parquet file.
pub(super) struct Source {
    pub(super) path: PathBuf,
    group: Option<parquet::Group>,
}

/// Whole rows, not yet parsed.
pub(super) enum Block {
    Text(text::Block),
    Parquet(parquet::Batch),
}

/// Takes a block, and says whether more are wanted.
pub(super) type Emit<'a> = dyn FnMut(Block) -> bool + 'a;

pub(super) fn list(paths: &[PathBuf]) -> Result<Vec<Source>, Error> {
    let mut sources = Vec::new();
    paths.iter().try_for_each(|path| add(path, 0, &mut sources))?;
    Ok(sources)
}

fn add(path: &Path, depth: usize, sources: &mut Vec<Source>) -> Result<(), Error> {
    let failed = |why: io::Error| Error::file(path, why);
    if path.is_dir() && !is_standard_input(path) {
        if depth == MAX_FOLDER_DEPTH {
            let why = format!("folders may nest {MAX_FOLDER_DEPTH} deep; is this a loop of links?");
            return Err(Error::file(path, why));
        }
        let members = members(path).map_err(failed)?;
        return members.iter().try_for_each(|member| add(member, depth + 1, sources));
    }
    let source = |group| Source { path: path.into(), group };
    if is_parquet(path).map_err(failed)? {
        let groups = parquet::groups(path).map_err(|why| Error::file(path, why))?;
        sources.extend(groups.into_iter().map(Some).map(source));
    } else {
        sources.push(source(None));
    }
    Ok(())
}

/// Leaves out the markers and checksums that Spark and Hadoop write beside their parts.
fn members(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut members = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !entry.file_name().to_string_lossy().starts_with(['.', '_']) {
            members.push(entry.path());
        }
    }
    members.sort();
    Ok(members)
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

fn is_parquet(path: &Path) -> io::Result<bool> {
    let mut magic = Vec::new();
    // A look into a pipe would use its first bytes up.
    if !is_standard_input(path) && fs::metadata(path)?.is_file() {
        File::open(path)?.take(parquet::MAGIC.len() as u64).read_to_end(&mut magic)?;
    }
    Ok(magic == parquet::MAGIC)
}

impl Source {
    /// Fails with the reason that the rest cannot be read.
    pub(super) fn cut(
        &self,
        schema: &Schema,
        reading: Reading,
        emit: &mut Emit<'_>,
    ) -> Result<Notes, String> {
        if let Some(group) = &self.group {
            return group.cut(&self.path, schema, emit);
        }
        let mut cut = |input: &mut dyn Read| text::cut(input, schema, reading, emit);
        let notes = if is_standard_input(&self.path) {
            cut(&mut io::stdin().lock())
        } else {
            File::open(&self.path).and_then(|mut file| cut(&mut file))
        };
        notes.map_err(|why| why.to_string())
    }

    pub(super) fn place(&self, number: usize) -> String {
        let unit = if self.group.is_some() { "row" } else { "line" };
        format!("{}, {unit} {number}", self.path.display())
    }
}

impl Block {
    /// Visits the rows in order.
    pub(super) fn rows(&self, schema: &Schema, reading: Reading, visit: &mut Visit<'_>) -> Notes {
        match self {
            Self::Text(block) => block.rows(schema, reading, visit),
            Self::Parquet(batch) => {
                batch.rows(schema, visit);
                Notes::default()
            }
        }
    }
}
