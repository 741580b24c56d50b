//! What can go wrong in loading, running or training a model.

use std::{io, path::PathBuf};

/// Why a model could not be loaded, run or trained.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("cannot use {}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The bytes are not a usable model.
    #[error("not a usable Tapestry model: {0}; `tapestry model train` makes one")]
    BadModel(String),
    /// The training posts cannot be used.
    #[error("cannot train on these posts: {0}")]
    BadCorpus(String),
    /// A checkpoint was left by a run with other posts or settings.
    #[error("{} is from a run with other posts or settings; delete it to start afresh", .0.display())]
    ForeignCheckpoint(PathBuf),
    /// Training was asked to stop, and has saved its checkpoint.
    #[error("training was stopped; run it again to resume")]
    Stopped,
    /// The network's arithmetic failed.
    #[error("the network failed: {0}")]
    Network(String),
}

/// As text, so that candle's types stay out of this crate's interface.
#[doc(hidden)]
impl From<candle_core::Error> for Error {
    fn from(error: candle_core::Error) -> Self {
        Self::Network(error.to_string())
    }
}

impl Error {
    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |cause| Self::File { path: path.into(), cause }
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;
