//! Other people's real exports, which are kept beside the checkout with their right answers.

use std::{collections::HashMap, fs, path::Path};

use jiff::tz::TimeZone;
use tapestry_import::{DateOrder, Options, read};

#[test]
#[ignore = "needs real data"]
fn real_exports_give_their_known_answers() {
    let data = std::env::var_os("TAPESTRY_DATA").expect("TAPESTRY_DATA names the real data");
    let folder = Path::new(&data).join("exports");
    let answers = fs::read_to_string(folder.join("SOURCES.tsv")).unwrap();
    let mut rows = answers.lines().map(|line| line.split('\t'));
    let names = rows.next().unwrap();
    let mut wrong = Vec::new();
    for row in rows {
        let row: HashMap<&str, &str> = names.clone().zip(row).collect();
        let export = match read(&folder.join(row["file"]), &options(&row)) {
            Ok(export) => export,
            Err(error) => {
                wrong.push(format!("{}: {error}", row["file"]));
                continue;
            }
        };
        let (first, last) =
            export.span.map_or(("-".into(), "-".into()), |(a, z)| (a.to_string(), z.to_string()));
        let received =
            row["other_counts"].split("; ").find_map(|count| count.strip_prefix("received="));
        let got = [
            export.own.to_string(),
            export.reposts.to_string(),
            first,
            last,
            export.received.to_string(),
        ];
        let right = [
            row["own_items"],
            row["reposts"],
            row["first_own_utc"],
            row["last_own_utc"],
            received.unwrap_or("0"),
        ];
        if got != right {
            wrong.push(format!("{}: {got:?}, not {right:?}", row["file"]));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// Only what the file itself cannot say.
fn options(row: &HashMap<&str, &str>) -> Options {
    let me = match row["owner"] {
        owner if row["rule"].contains("chosen by hand") => Some(owner),
        owner if owner.contains("all messages counted") => Some("*"),
        _ => None,
    };
    Options {
        me: me.into_iter().map(String::from).collect(),
        timezone: row["rule"].contains("NO zone").then_some(TimeZone::UTC),
        date_order: row["rule"].contains("undecidable").then_some(DateOrder::DayFirst),
        ..Options::default()
    }
}
