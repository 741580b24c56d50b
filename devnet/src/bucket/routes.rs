//! S3's calls, and each fault's way of getting them wrong.

use std::{
    collections::HashMap,
    ops::RangeInclusive,
    sync::{Arc, atomic::Ordering},
};

use anyhow::Result;
use axum::{
    Router,
    body::Bytes,
    extract::{DefaultBodyLimit, Query, State},
    http::{HeaderMap, Method, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use tokio::task::spawn_blocking;

use super::{BucketFault as Fault, Shared};

struct Call {
    method: Method,
    /// Empty for a listing.
    key: String,
    query: HashMap<String, String>,
    range: Option<RangeInclusive<usize>>,
    body: Bytes,
}

pub(super) fn of(shared: Arc<Shared>) -> Router {
    Router::new().fallback(receive).layer(DefaultBodyLimit::disable()).with_state(shared)
}

async fn receive(
    State(shared): State<Arc<Shared>>,
    Query(query): Query<HashMap<String, String>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Response, StatusCode> {
    let key = uri.path().strip_prefix("/bucket").ok_or(StatusCode::NOT_FOUND)?;
    shared.requests.lock().push((method.clone(), key.into()));
    let mut faults = shared.fault.subscribe();
    let fault = *faults.wait_for(|fault| *fault != Fault::Hangs).await.map_err(broken)?;
    let signature = headers.get("authorization").and_then(|it| it.to_str().ok());
    if !signature.is_some_and(|it| it.starts_with("AWS4-HMAC-SHA256 Credential=member/")) {
        return Err(StatusCode::FORBIDDEN);
    }
    let key = key.trim_start_matches('/').into();
    let call = Call { method, key, query, range: range(&headers), body };
    spawn_blocking(move || answer(&shared, fault, &call)).await.map_err(broken)?.map_err(broken)
}

fn answer(shared: &Shared, fault: Fault, call: &Call) -> Result<Response> {
    let Call { method, key, query, range, body } = call;
    let objects = &shared.objects;
    Ok(match (method.as_str(), fault) {
        (_, Fault::Down) => StatusCode::SERVICE_UNAVAILABLE.into_response(),
        (_, Fault::Unversioned) if query.contains_key("versions") => {
            StatusCode::NOT_IMPLEMENTED.into_response()
        }
        ("GET", _) if key.is_empty() => list(shared, fault, query)?.into_response(),
        ("GET", _) => match objects.get(key)?.filter(|_| fault != Fault::Denies) {
            Some(object) => give(object, range.as_ref(), fault),
            None => StatusCode::NOT_FOUND.into_response(),
        },
        ("PUT", _) => {
            if fault != Fault::Forgets {
                objects.put(key, body)?;
            }
            [("etag", "\"etag\"")].into_response()
        }
        ("DELETE", _) => {
            match (fault, query.get("versionId").map(|id| id.parse()).transpose()?) {
                (Fault::Hoards, _) => {}
                (Fault::Unversioned, _) => objects.delete(key, 0..=u64::MAX)?,
                (_, Some(version)) => objects.delete(key, version..=version)?,
                (_, None) => objects.hide(key),
            }
            StatusCode::NO_CONTENT.into_response()
        }
        _ => StatusCode::METHOD_NOT_ALLOWED.into_response(),
    })
}

/// The one form of `Range` that a node sends.
fn range(headers: &HeaderMap) -> Option<RangeInclusive<usize>> {
    let (first, last) =
        headers.get("range")?.to_str().ok()?.strip_prefix("bytes=")?.split_once('-')?;
    Some(first.parse().ok()?..=last.parse().ok()?)
}

fn give(object: Vec<u8>, range: Option<&RangeInclusive<usize>>, fault: Fault) -> Response {
    let garble = |mut bytes: Vec<u8>| {
        if let Some(last) = bytes.last_mut() {
            *last ^= u8::from(fault == Fault::Garbles);
        }
        bytes
    };
    let Some(range) = range else { return garble(object).into_response() };
    let (first, last) = (*range.start(), object.len().saturating_sub(1).min(*range.end()));
    match object.get(first..=last).filter(|part| !part.is_empty()) {
        Some(part) => {
            let header = [("content-range", format!("bytes {first}-{last}/{}", object.len()))];
            (StatusCode::PARTIAL_CONTENT, header, garble(part.into())).into_response()
        }
        None => StatusCode::RANGE_NOT_SATISFIABLE.into_response(),
    }
}

/// ListObjectVersions, or ListObjectsV2.
fn list(shared: &Shared, fault: Fault, query: &HashMap<String, String>) -> Result<String> {
    let field = |name: &str| query.get(name).cloned();
    let prefix = field("prefix").unwrap_or_default();
    let with_versions = query.contains_key("versions");
    let from = match (field("key-marker"), field("version-id-marker"), field("continuation-token"))
    {
        (Some(key), Some(version), _) => (key, version.parse::<u64>()?.saturating_add(1)),
        (Some(key), None, _) | (None, _, Some(key)) => (key, u64::MAX),
        (None, _, None) => (prefix.clone(), 0),
    };
    let page_keys = shared.page_keys.load(Ordering::Relaxed);
    let page = match fault {
        Fault::Denies => Vec::new(),
        _ => shared.objects.list(&prefix, from, with_versions, page_keys),
    };
    let mut xml = String::new();
    for ((key, id), size) in &page {
        let tag = match (with_versions, size) {
            (false, _) => "Contents",
            (true, Some(_)) => "Version",
            (true, None) => "DeleteMarker",
        };
        xml += &format!(
            "<{tag}><Key>{key}</Key><VersionId>{id}</VersionId><Size>{}</Size>\
             <LastModified>2024-01-01T00:00:00.000Z</LastModified></{tag}>",
            size.unwrap_or(0)
        );
    }
    if let Some(((key, id), _)) = page.get(page_keys - 1) {
        xml += &format!(
            "<IsTruncated>true</IsTruncated><NextContinuationToken>{key}</NextContinuationToken>\
             <NextKeyMarker>{key}</NextKeyMarker><NextVersionIdMarker>{id}</NextVersionIdMarker>"
        );
    }
    let root = if with_versions { "ListVersionsResult" } else { "ListBucketResult" };
    Ok(format!("<{root} xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">{xml}</{root}>"))
}

fn broken<E>(_: E) -> StatusCode {
    StatusCode::INTERNAL_SERVER_ERROR
}
