//! The importer through its public interface. All sample text here is made up for the tests.
#![cfg(test)]

mod archives;
mod audience;
mod chats;
mod damage;
mod faults;
mod mail;
mod plain;
mod posts;
mod real_exports;
mod services;
mod whatsapp;

use std::{
    fs,
    io::{Cursor, Write},
};

use jiff::tz::TimeZone;
use tapestry_import::{Error, Export, Options, Question};

fn read_named(name: &str, content: impl AsRef<[u8]>, options: &Options) -> Result<Export, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, content).unwrap();
    tapestry_import::read(&path, options)
}

/// Under a name that gives nothing away.
fn read_with(content: impl AsRef<[u8]>, options: &Options) -> Result<Export, Error> {
    read_named("file", content, options)
}

fn read(content: impl AsRef<[u8]>) -> Export {
    read_with(content, &Options::default()).unwrap()
}

fn failure(content: impl AsRef<[u8]>) -> Error {
    read_with(content, &Options::default()).unwrap_err()
}

fn question(content: impl AsRef<[u8]>, options: &Options) -> Question {
    match read_with(content, options) {
        Err(Error::Unclear(question)) => question,
        other => panic!("{other:?}"),
    }
}

fn in_utc_as(me: &str) -> Options {
    Options { me: vec![me.into()], timezone: Some(TimeZone::UTC), ..Options::default() }
}

fn texts(export: &Export) -> Vec<&str> {
    export.activities.iter().map(|activity| activity.text.as_str()).collect()
}

fn public(export: &Export) -> Vec<&str> {
    let public = export.activities.iter().filter(|activity| !activity.is_private());
    public.map(|activity| activity.text.as_str()).collect()
}

fn lines(export: &Export) -> Vec<String> {
    export.activities.iter().map(|a| format!("{} {} {}", a.time, a.kind, a.text)).collect()
}

fn zip(members: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    gzip.write_all(content.as_ref()).unwrap();
    gzip.finish().unwrap()
}
