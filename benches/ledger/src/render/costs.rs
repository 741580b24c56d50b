//! The figures that have no target: what a ledger costs as it grows, and as it idles.

use super::{millis, table, whole};
use crate::results::{AtSize, Results, Scale, Verify};

/// At one every two seconds.
const BLOCKS_PER_DAY: f64 = 24.0 * 60.0 * 60.0 / 2.0;

pub(super) fn scale(results: &Results) -> String {
    let Some(Scale { small, large }) = &results.scale else { return String::new() };
    let row = |what: &str, cell: fn(&AtSize) -> String| [what.into(), cell(small), cell(large)];
    let rows = [
        row("Records committed a second", |at| whole(at.commits.per_second())),
        row("A 1,000-record grant: wait for a fresh block", |at| millis(wait(&at.verify))),
        row("… fetch", |at| millis(at.verify.fetch_seconds)),
        row("… check and open", |at| millis(at.verify.check_seconds)),
        row("… proof bytes", |at| whole(at.verify.proof_bytes as f64)),
        row("… record bytes", |at| whole(at.verify.item_bytes as f64)),
        row("Records appended a CPU-second: long history", |at| whole(at.long_subject_appends)),
        row("… new subject", |at| whole(at.new_subject_appends)),
        row("Peak memory", |at| format!("{} MiB", at.peak_rss_bytes >> 20)),
        row("Start-up: median", |at| millis(at.start_seconds)),
        row("… slowest", |at| millis(at.slowest_start_seconds)),
        row("Disk bytes a record", |at| whole(at.disk_bytes as f64 / at.records_at_stop as f64)),
    ];
    let [small, large] = [small, large].map(|at| format!("{} records", whole(at.records as f64)));
    table(["One node", &small, &large], &rows)
}

pub(super) fn archive(results: &Results) -> String {
    let Some(archive) = &results.archive else { return String::new() };
    let each = |count: f64| whole(count / archive.records as f64);
    let row = [
        whole(archive.records as f64),
        format!("{:.0} s", archive.move_seconds),
        each(archive.stored_bytes as f64),
        each(archive.puts as f64 * 1e6),
        each(archive.gets as f64 * 1e6),
    ];
    table(
        [
            "Records moved to S3",
            "In",
            "Bytes a record there",
            "PUTs a million",
            "GETs and listings a million",
        ],
        &[row],
    )
}

pub(super) fn idle(results: &Results) -> String {
    let sizes = results.idle.iter().flat_map(|idle| &idle.empty_block_bytes);
    let row = |(members, bytes): (&usize, &f64)| {
        let days = |days: f64| format!("{:.2} GB", bytes * BLOCKS_PER_DAY * days / 1e9);
        [members.to_string(), whole(*bytes), days(365.0), days(14.0)]
    };
    let head = [
        "Members",
        "Lake bytes an empty block",
        "An idle year, at 2 s a block",
        "The 14 days that S3 leaves",
    ];
    table(head, &sizes.map(row).collect::<Vec<_>>())
}

fn wait(verify: &Verify) -> f64 {
    (verify.online_seconds - verify.fetch_seconds - verify.check_seconds).max(0.0)
}
