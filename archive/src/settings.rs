//! The `[archive]` section of a node's settings.

use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::Duration,
};

use object_store::aws::AwsCredential;
use serde::Deserialize;
use url::{Host, Url};

use crate::{Store, s3::Bucket};

/// Which store a member uses, and when history goes there.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    off: bool,
    folder: Option<PathBuf>,
    bucket: Option<String>,
    endpoint: Option<String>,
    region: Option<String>,
    prefix: Option<String>,
    access_key_id: Option<String>,
    secret_key_file: Option<PathBuf>,
    allow_http: bool,
    every_seconds: u32,
    keep_seconds: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            off: false,
            folder: None,
            bucket: None,
            endpoint: None,
            region: None,
            prefix: None,
            access_key_id: None,
            secret_key_file: None,
            allow_http: false,
            every_seconds: 10 * 60,
            keep_seconds: 14 * 24 * 60 * 60,
        }
    }
}

impl Settings {
    /// Whether the member keeps no archive at all.
    pub fn is_off(&self) -> bool {
        self.off
    }

    /// How long a final block may wait to be copied.
    pub fn every(&self) -> Duration {
        Duration::from_secs(self.every_seconds.into())
    }

    /// How long history stays in the lake too, if a store is named.
    pub fn keep(&self) -> Duration {
        Duration::from_secs(self.keep_seconds.into())
    }

    /// The store that they name, if any. Paths are relative to `base`. An error gives its cure.
    pub fn store(&self, base: &Path) -> Result<Option<Store>, String> {
        let for_s3 = [&self.endpoint, &self.region, &self.prefix, &self.access_key_id];
        let mentions_s3 = for_s3.iter().any(|it| it.is_some()) || self.secret_key_file.is_some();
        match (&self.folder, &self.bucket) {
            (Some(_), Some(_)) => Err("[archive] names a folder and a bucket; keep one".into()),
            (_, None) if mentions_s3 => Err("[archive] has S3's settings; set `bucket`".into()),
            (None, None) => Ok(None),
            _ if self.off => Err("[archive] names a store and is off; remove one".into()),
            (Some(folder), None) => Ok(Some(Store::folder(base.join(folder)))),
            (None, Some(bucket)) => self.s3(bucket, base).map(Some),
        }
    }

    fn s3(&self, bucket: &str, base: &Path) -> Result<Store, String> {
        let region = self.region.as_deref().unwrap_or("us-east-1");
        let prefix = self.prefix.as_deref().unwrap_or_default().split('/');
        let prefix: Vec<_> = prefix.filter(|part| !part.is_empty()).collect();
        let words = [("bucket", bucket), ("region", region)].into_iter();
        for (setting, word) in words.chain(prefix.iter().map(|part| ("prefix", *part))) {
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
            if !word.chars().all(is_plain) || word.chars().all(|c| c == '.') {
                return Err(format!(
                    "[archive] has {word:?} in `{setting}`; use letters, digits, dots, - and _"
                ));
            }
        }
        let bucket = Bucket::new(&self.endpoint()?, bucket, region, self.credential(base)?);
        let prefix = prefix.iter().map(|part| format!("{part}/")).collect();
        Ok(Store::bucket(bucket.map_err(|why| format!("[archive]: {why}"))?, prefix))
    }

    fn endpoint(&self) -> Result<Url, String> {
        let url = self.endpoint.as_deref().and_then(|text| Url::parse(text).ok()).filter(|url| {
            let is_bare = url.as_str() == url.origin().ascii_serialization() + "/";
            is_bare && matches!(url.scheme(), "http" | "https")
        });
        let url = url.ok_or(
            "[archive] needs the server's address and no more, \
             like endpoint = \"https://s3.eu-west-1.amazonaws.com\"",
        )?;
        let is_loopback = match url.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            host => host == Some(Host::Domain("localhost")),
        };
        if url.scheme() == "http" && !is_loopback && !self.allow_http {
            return Err("[archive]'s endpoint is plain HTTP beyond loopback; \
                        use https, or set allow_http = true"
                .into());
        }
        Ok(url)
    }

    /// Given none, `object_store` would ask a cloud's metadata address for some.
    fn credential(&self, base: &Path) -> Result<AwsCredential, String> {
        let (Some(key_id), Some(file)) = (&self.access_key_id, &self.secret_key_file) else {
            return Err("[archive] has no credentials, and Tapestry looks for none elsewhere; \
                        set `access_key_id` and `secret_key_file`"
                .into());
        };
        let file = base.join(file);
        let trouble = |why: &str| format!("[archive]'s secret key, {}: {why}", file.display());
        let secret = fs::read_to_string(&file).map_err(|why| trouble(&why.to_string()))?;
        if file.metadata().is_ok_and(|file| file.mode() & 0o077 != 0) {
            return Err(trouble("others can read it; run `chmod 600` on it"));
        }
        let secret = secret.trim_start_matches('\u{feff}').trim();
        let is_word = |text: &str| !text.is_empty() && text.chars().all(|c| c.is_ascii_graphic());
        if !is_word(secret) {
            return Err(trouble("it should hold the key and nothing else"));
        }
        if !is_word(key_id) {
            return Err("[archive]'s `access_key_id` should be one word".into());
        }
        Ok(AwsCredential { key_id: key_id.clone(), secret_key: secret.into(), token: None })
    }
}
