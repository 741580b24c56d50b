//! Named bytes in a folder or a bucket.

use std::{fmt::Display, ops::Range, path::PathBuf, sync::Arc, thread, time::Duration};

use futures::TryStreamExt;
use object_store::{ObjectStore, ObjectStoreExt, PutPayload, path::Path};

use crate::{Error, Result, folder, s3::Bucket};

/// Twice the largest object that a node writes: a volume of 4 MiB and one more block, of 16 MiB.
/// No more of an answer is read.
pub const MAX_OBJECT_BYTES: u64 = 2 * (4 + 16) * 1024 * 1024;
/// S3 fails a request now and then, and expects it to be sent again.
const RETRY_PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_millis(250)];
const MAX_COMPLAINT_CHARS: usize = 600;

/// Where objects are kept. Making one touches neither the disk nor the network.
#[derive(Clone)]
pub struct Store {
    place: Place,
    /// Empty, or ends with a slash.
    prefix: String,
}

#[derive(Clone)]
enum Place {
    Folder(PathBuf),
    Bucket(Arc<Bucket>),
}

/// One copy of an object's bytes, or the marker that hides the older ones.
pub(crate) struct Version {
    pub(crate) key: String,
    /// Absent where an object has only the one.
    pub(crate) id: Option<String>,
}

impl Store {
    /// The folder at `path`. While there is none, as when it is not mounted, the store is down.
    pub fn folder(path: impl Into<PathBuf>) -> Self {
        Self { place: Place::Folder(path.into()), prefix: String::new() }
    }

    pub(crate) fn bucket(bucket: Bucket, prefix: String) -> Self {
        Self { place: Place::Bucket(bucket.into()), prefix }
    }

    pub(crate) fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let (path, payload) = (self.path(name)?, PutPayload::from(bytes));
        retrying(|| wait(self.objects()?.put(&path, payload.clone())).map(drop).map_err(failed))
    }

    pub(crate) fn get(&self, name: &str) -> Result<Vec<u8>> {
        let path = self.path(name)?;
        retrying(|| match wait(self.objects()?.get(&path)) {
            Ok(found) if found.meta.size > MAX_OBJECT_BYTES => Err(Error::Damaged(name.into())),
            Ok(found) => wait(found.bytes()).map(Vec::from).map_err(failed),
            Err(object_store::Error::NotFound { .. }) => Err(Error::Missing(name.into())),
            Err(error) => Err(failed(error)),
        })
    }

    /// Some of an object's bytes. A store may give fewer, or refuse, if the object ends too soon.
    pub(crate) fn get_range(&self, name: &str, bytes: Range<u64>) -> Result<Vec<u8>> {
        let path = self.path(name)?;
        retrying(|| match wait(self.objects()?.get_range(&path, bytes.clone())) {
            Ok(found) => Ok(found.into()),
            Err(object_store::Error::NotFound { .. }) => Err(Error::Missing(name.into())),
            Err(error) => Err(failed(error)),
        })
    }

    /// What `parse` makes of each name below `folder`, in order.
    pub(crate) fn list<T: Ord>(
        &self,
        folder: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Vec<T>> {
        self.collect(folder, parse, |each| self.each_object(folder, each))
    }

    /// The same, with the names of which only old or half-written versions are left.
    pub(crate) fn list_every_version<T: Ord>(
        &self,
        folder: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Vec<T>> {
        self.collect(folder, parse, |each| self.each_version(folder, each))
    }

    /// A plain deletion would only hide the object, in a bucket that keeps versions.
    pub(crate) fn destroy(&self, name: &str) -> Result<()> {
        for version in self.versions_of(name)? {
            retrying(|| match &self.place {
                Place::Folder(root) => folder::delete(root, &version).map_err(failed),
                Place::Bucket(bucket) => bucket.delete(&version),
            })?;
        }
        match (self.versions_of(name)?.is_empty(), self.get(name)) {
            (true, Err(Error::Missing(_))) => Ok(()),
            (true, Err(error @ Error::Unavailable(_))) => Err(error),
            _ => Err(Error::Undeleted(name.into())),
        }
    }

    fn versions_of(&self, name: &str) -> Result<Vec<Version>> {
        let (folder, _) = name.rsplit_once('/').unwrap_or_default();
        let key = self.key(name);
        retrying(|| {
            let mut versions = Vec::new();
            self.each_version(folder, &mut |it| versions.extend((it.key == key).then_some(it)))?;
            Ok(versions)
        })
    }

    fn collect<T: Ord>(
        &self,
        folder: &str,
        parse: impl Fn(&str) -> Option<T>,
        walk: impl Fn(&mut dyn FnMut(Version)) -> Result<()>,
    ) -> Result<Vec<T>> {
        let folder = self.key(folder) + "/";
        retrying(|| {
            let mut found = Vec::new();
            walk(&mut |it| found.extend(it.key.strip_prefix(&folder).and_then(&parse)))?;
            found.sort_unstable();
            found.dedup();
            Ok(found)
        })
    }

    fn each_object(&self, folder: &str, each: &mut dyn FnMut(Version)) -> Result<()> {
        let mut listing = self.objects()?.list(Some(&self.path(folder)?));
        while let Some(object) = wait(listing.try_next()).map_err(failed)? {
            each(Version { key: object.location.into(), id: None });
        }
        Ok(())
    }

    fn each_version(&self, folder: &str, each: &mut dyn FnMut(Version)) -> Result<()> {
        match &self.place {
            Place::Folder(root) => folder::each_version(root, folder, each).map_err(failed),
            Place::Bucket(bucket) => match bucket.each_version(&(self.key(folder) + "/"), each)? {
                true => Ok(()),
                false => self.each_object(folder, each),
            },
        }
    }

    fn objects(&self) -> Result<Arc<dyn ObjectStore>> {
        match &self.place {
            Place::Folder(root) => Ok(Arc::new(folder::open(root).map_err(failed)?)),
            Place::Bucket(bucket) => Ok(bucket.objects.clone()),
        }
    }

    fn key(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    fn path(&self, name: &str) -> Result<Path> {
        Path::parse(self.key(name)).map_err(failed)
    }
}

/// Runs one of `object_store`'s calls on this thread. Neither of our stores needs a runtime.
pub(crate) fn wait<T>(call: impl Future<Output = T>) -> T {
    // Within a task, tokio would else ask it to yield to a scheduler that it is blocking.
    futures::executor::block_on(tokio::task::unconstrained(call))
}

/// A store's own words end up in a log, so they are cut short and kept to one line.
pub(crate) fn failed(why: impl Display) -> Error {
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    Error::Unavailable(why.to_string().chars().take(MAX_COMPLAINT_CHARS).map(printable).collect())
}

fn retrying<T>(mut call: impl FnMut() -> Result<T>) -> Result<T> {
    for pause in RETRY_PAUSES {
        match call() {
            Err(Error::Unavailable(_)) => thread::sleep(pause),
            outcome => return outcome,
        }
    }
    call()
}
