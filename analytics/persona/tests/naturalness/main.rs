//! The library as its callers use it. Every persona here is generated.
#![cfg(test)]

mod clusters;
mod exports;
mod files;
mod grouping;
mod levels;
mod overlap;
mod paper;
mod report;

use std::{fs, path::PathBuf};

use serde_json::Value;
use tapestry_persona::{Comparison, Error, Learning, Mapping, Penalty, Persona, Reading, Template};

fn persona(profiles: Value) -> Persona {
    Persona { id: "one".into(), label: None, profiles: serde_json::from_value(profiles).unwrap() }
}

fn cohort(size: usize, profiles: impl FnMut(usize) -> Value) -> Vec<Persona> {
    (0..size).map(profiles).map(persona).collect()
}

fn learn(cohort: &[Persona]) -> Template {
    Template::learn(cohort, Mapping::standard(), Learning::default()).unwrap()
}

/// Against the whole cohort.
fn compare(template: &Template, profiles: Value) -> Comparison {
    template.assess(&persona(profiles), Penalty::Linear).unwrap().cohort
}

fn file(content: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    file
}

fn read(content: impl AsRef<[u8]>) -> Result<Vec<Persona>, Error> {
    let read =
        tapestry_persona::read(file(content).path(), &Mapping::standard(), &Reading::default())?;
    Ok(read.iter().collect())
}

/// Other people's data, which is no part of the project.
fn real_data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("TAPESTRY_DATA").expect("TAPESTRY_DATA names the real data"))
        .join(name)
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}
