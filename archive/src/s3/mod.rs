//! An S3 bucket as a store. `object_store` knows nothing of versions, so their two calls are here.

mod signing;
mod transport;

use std::sync::Arc;

use object_store::{
    ObjectStore, RetryConfig,
    aws::{AmazonS3Builder, AwsAuthorizer, AwsCredential},
    client::{HttpRequestBody, HttpService},
};
use roxmltree::{Document, Node};
use ureq::http::{Method, Request, StatusCode};
use url::Url;

use self::{signing::Sha2, transport::Transport};
use crate::{
    Result,
    store::{Version, failed, wait},
};

pub(crate) struct Bucket {
    pub(crate) objects: Arc<dyn ObjectStore>,
    transport: Transport,
    /// With the bucket's name as its path.
    url: String,
    region: String,
    credential: AwsCredential,
}

impl Bucket {
    pub(crate) fn new(
        endpoint: &Url,
        name: &str,
        region: &str,
        credential: AwsCredential,
    ) -> object_store::Result<Self> {
        let transport = Transport::new();
        let objects = AmazonS3Builder::new()
            .with_endpoint(endpoint.as_str())
            .with_bucket_name(name)
            .with_region(region)
            .with_access_key_id(&credential.key_id)
            .with_secret_access_key(&credential.secret_key)
            .with_http_connector(transport.clone())
            .with_crypto_provider(Arc::new(Sha2))
            // Its pauses need a runtime. `store.rs` tries again instead.
            .with_retry(RetryConfig { max_retries: 0, ..RetryConfig::default() })
            .build()?;
        let url = format!("{endpoint}{name}");
        Ok(Self { objects: Arc::new(objects), transport, url, region: region.into(), credential })
    }

    /// ListObjectVersions. False if the server has no such call, and so no versions.
    pub(crate) fn each_version(&self, prefix: &str, each: &mut dyn FnMut(Version)) -> Result<bool> {
        let mut markers = Vec::new();
        loop {
            let mut query = vec![("versions", ""), ("prefix", prefix)];
            query.extend(["key-marker", "version-id-marker"].into_iter().zip(strs(&markers)));
            let (status, body) = self.send(Method::GET, &self.url, &query)?;
            if status == StatusCode::NOT_IMPLEMENTED {
                return Ok(false);
            }
            let page = Document::parse(&body).ok().filter(|_| status.is_success());
            let page = page.as_ref().map(Document::root_element);
            let page = page.filter(|page| page.tag_name().name() == "ListVersionsResult");
            let page = page.ok_or_else(|| failed(format!("listing versions: {status} {body}")))?;
            for entry in page.children() {
                if let ("Version" | "DeleteMarker", Some(key)) =
                    (entry.tag_name().name(), field(entry, "Key"))
                {
                    each(Version { key, id: field(entry, "VersionId") });
                }
            }
            if field(page, "IsTruncated").as_deref() != Some("true") {
                return Ok(true);
            }
            let next = ["NextKeyMarker", "NextVersionIdMarker"].into_iter();
            let next: Vec<_> = next.map_while(|name| field(page, name)).collect();
            if next.is_empty() || next == markers {
                return Err(failed("listing versions: a page does not lead to the next"));
            }
            markers = next;
        }
    }

    /// DeleteObject. Our keys need no escaping.
    pub(crate) fn delete(&self, Version { key, id }: &Version) -> Result<()> {
        let query = Vec::from_iter(id.as_deref().map(|id| ("versionId", id)));
        let (status, body) = self.send(Method::DELETE, &format!("{}/{key}", self.url), &query)?;
        match status.is_success() || status == StatusCode::NOT_FOUND {
            true => Ok(()),
            false => Err(failed(format!("deleting {key}: {status} {body}"))),
        }
    }

    fn send(
        &self,
        method: Method,
        url: &str,
        query: &[(&str, &str)],
    ) -> Result<(StatusCode, String)> {
        let mut url = Url::parse(url).map_err(failed)?;
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        let request = Request::builder().method(method).uri(url.as_str());
        let mut request = request.body(HttpRequestBody::empty()).map_err(failed)?;
        let signer = AwsAuthorizer::new(&self.credential, "s3", &self.region).with_crypto(&Sha2);
        signer.try_authorize(&mut request, None).map_err(failed)?;
        let (head, body) = wait(self.transport.call(request)).map_err(failed)?.into_parts();
        let body = wait(body.bytes()).map_err(failed)?;
        Ok((head.status, String::from_utf8_lossy(&body).into_owned()))
    }
}

fn strs(strings: &[String]) -> impl Iterator<Item = &str> {
    strings.iter().map(String::as_str)
}

fn field(parent: Node<'_, '_>, name: &str) -> Option<String> {
    let child = parent.children().find(|child| child.tag_name().name() == name)?;
    child.text().map(String::from)
}
