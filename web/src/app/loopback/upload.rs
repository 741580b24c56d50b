//! Files from the page. They can be gigabytes, so they go to disk, and go again when read.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use futures::StreamExt;
use parking_lot::Mutex;
use serde::Deserialize;
use tempfile::TempDir;
use tokio::io::{AsyncWriteExt, BufWriter};

use crate::app::App;
use crate::app::parts::secret;

const MAX_GIB: u64 = 256;
const BUFFER_BYTES: usize = 1 << 20;
const MAX_NAME_BYTES: usize = 255;

/// The uploads that no form has named yet.
#[derive(Default)]
pub(super) struct Uploads(Mutex<HashMap<String, Upload>>);

/// A file that is removed when this is dropped.
pub(in crate::app) struct Upload {
    /// The name that it had, which some exports are recognised by.
    pub name: String,
    folder: TempDir,
}

#[derive(Deserialize)]
pub(super) struct Named {
    name: String,
}

impl Uploads {
    pub(super) fn take(&self, id: &str) -> Option<Upload> {
        self.0.lock().remove(id)
    }
}

impl Upload {
    pub(in crate::app) fn open(&self) -> io::Result<impl Read + Seek> {
        File::open(self.path())
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join(&self.name)
    }
}

/// Stores the body, and answers with the id by which a form can name it.
pub(super) async fn receive(
    State(app): State<Arc<App>>,
    Query(file): Query<Named>,
    body: Body,
) -> Result<String, (StatusCode, String)> {
    store(&app, &file.name, body).await.map_err(|why| {
        let cure =
            "If the disk is full, make room, or start Tapestry with TMPDIR set to a larger one.";
        (StatusCode::INSUFFICIENT_STORAGE, format!("The file could not be stored: {why}. {cure}"))
    })
}

async fn store(app: &App, name: &str, body: Body) -> io::Result<String> {
    let upload =
        Upload { name: plain_name(name).into(), folder: TempDir::new_in(&app.host.scratch)? };
    let mut file =
        BufWriter::with_capacity(BUFFER_BYTES, tokio::fs::File::create(upload.path()).await?);
    let (mut chunks, mut size) = (body.into_data_stream(), 0);
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(io::Error::other)?;
        size += chunk.len() as u64;
        if size > MAX_GIB << 30 {
            return Err(io::Error::other(format!("it is over the limit of {MAX_GIB} GiB")));
        }
        file.write_all(&chunk).await?;
    }
    file.flush().await?;
    let id = secret()?;
    app.host.uploads.0.lock().insert(id.clone(), upload);
    Ok(id)
}

/// A name that stays inside its folder.
fn plain_name(name: &str) -> &str {
    let last = Path::new(name).file_name().and_then(|name| name.to_str());
    last.filter(|name| name.len() <= MAX_NAME_BYTES && !name.contains('\0')).unwrap_or("file")
}
