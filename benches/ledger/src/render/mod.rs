//! From the results to the tables in performance.md, and to its chart.

mod chart;
mod costs;
mod ratios;

use std::{collections::BTreeSet, fs, path::Path};

use anyhow::{Context, Result};
use tapestry_client::write_atomically;

use crate::results::Results;

const BEGIN: &str = "<!-- results: begin -->";
const END: &str = "<!-- results: end -->";
const CHART: &str = "images/throughput.svg";

pub(crate) fn write(results: &Results, docs: &Path) -> Result<()> {
    let path = docs.join("performance.md");
    let page = fs::read_to_string(&path)
        .with_context(|| format!("cannot read {}; name its folder with --docs", path.display()))?;
    let mut section = tables(results);
    if !results.throughput.is_empty() {
        fs::create_dir_all(docs.join("images"))?;
        write_atomically(&docs.join(CHART), chart::draw(results).as_bytes())?;
        section = format!("![Records a second for Tapestry, etcd and anvil]({CHART})\n\n{section}");
    }
    let page = between_markers(&page, &section)
        .with_context(|| format!("{} needs the lines {BEGIN} and {END}", path.display()))?;
    Ok(write_atomically(&path, page.as_bytes())?)
}

/// All that was measured, as Markdown.
pub(crate) fn tables(results: &Results) -> String {
    let origins = results.origins.values().map(|origin| {
        let day = origin.time.strftime("%Y-%m-%d");
        format!("Measured on {day} on {}, beside {}.\n", origin.machine, origin.peers)
    });
    let origins = origins.collect::<BTreeSet<_>>().into_iter().collect();
    let parts = [
        origins,
        ratios::table(results),
        costs::scale(results),
        costs::archive(results),
        costs::idle(results),
    ];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

fn between_markers(page: &str, section: &str) -> Option<String> {
    let (before, rest) = page.split_once(BEGIN)?;
    let (_, after) = rest.split_once(END)?;
    Some(format!("{before}{BEGIN}\n{section}{END}{after}"))
}

/// A Markdown table, or nothing if it has no rows.
fn table<const N: usize>(head: [&str; N], rows: &[[String; N]]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let lines = [head.join(" | "), ["---"; N].join(" | ")].into_iter();
    lines.chain(rows.iter().map(|row| row.join(" | "))).map(|row| format!("| {row} |\n")).collect()
}

/// Rounded, with commas between the thousands.
fn whole(number: f64) -> String {
    let mut digits = format!("{number:.0}");
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

fn millis(seconds: f64) -> String {
    format!("{} ms", whole(seconds * 1000.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_text_between_the_markers_changes() {
        let page = |section| format!("above\n{BEGIN}\n{section}{END}\nbelow\n");
        assert_eq!(between_markers(&page("old\n"), "new\n"), Some(page("new\n")));
        assert_eq!(between_markers(&format!("{END}\n{BEGIN}"), "new\n"), None);
    }

    #[test]
    fn thousands_are_grouped() {
        let numbers = [0.2, 999.4, 999.6, 123_456.0, 10_000_000.0];
        assert_eq!(numbers.map(whole), ["0", "999", "1,000", "123,456", "10,000,000"]);
    }
}
