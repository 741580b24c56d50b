//! Each figure beside its peer or baseline.

use super::{millis, whole};
use crate::{
    cases::{Case, LOADS},
    results::{AtSize, Latency, Rate, Replay, Results, Scale, Snapshot},
};

type Row = [String; 3];

pub(super) fn table(results: &Results) -> String {
    let mut rows = throughput(results);
    rows.extend(quick_blocks(results));
    rows.extend(latency(&results.latency));
    rows.extend(
        results
            .audit
            .iter()
            .map(|audit| replay("Audit, against the signature limit".into(), audit, "signatures")),
    );
    rows.extend(results.sync.iter().map(|(batch, sync)| {
        let what = format!("Replay, against committing at {batch} a commit");
        replay(what, sync, "committed")
    }));
    rows.extend(results.snapshot.iter().map(snapshot));
    rows.extend(archive(results));
    rows.extend(results.scale.iter().flat_map(scale));
    rows.extend(memory(results));
    rows.extend(results.idle.iter().map(|idle| {
        let detail = "the busiest of four".into();
        row("An idle node's share of a core", detail, idle.core_share * 100.0, "%")
    }));
    super::table(["What", "Measured", "Result"], &rows)
}

fn throughput(results: &Results) -> Vec<Row> {
    let mut rows = Vec::new();
    for load in LOADS {
        let Some(measured) = results.throughput.get(&load.case) else { continue };
        let against = |name, peer: Rate| {
            let (ours, theirs) = (measured.tapestry.per_second(), peer.per_second());
            let (a, b, seconds) = (whole(ours), whole(theirs), measured.tapestry.seconds);
            let detail = format!("{a} against {b} records a second, over {seconds:.0} s");
            row(&format!("{load}, against {name}"), detail, ours / theirs, "×")
        };
        let single = load.batch == 1;
        rows.push(against("etcd", measured.etcd));
        rows.extend(measured.anvil.filter(|_| single).map(|anvil| against("anvil", anvil)));
    }
    rows
}

fn quick_blocks(results: &Results) -> Option<Row> {
    let slow = results.throughput.get(&Case::FourNodesBatched)?.tapestry.per_second();
    let quick = results.quick_blocks?.per_second();
    let detail = format!("{} against {} records a second", whole(slow), whole(quick));
    Some(row("4 nodes at 2 s a block, against 250 ms", detail, slow / quick, "×"))
}

/// Each run's figure is shown, and the worst is the result.
fn latency(runs: &[Latency]) -> Vec<Row> {
    let Some(first) = runs.first() else { return Vec::new() };
    let quantile = |name, seconds: fn(&Latency) -> f64| {
        let each = Vec::from_iter(runs.iter().map(seconds).map(millis)).join(", ");
        let detail = format!("{each} at {} records a second", whole(first.offered_per_second));
        let worst = runs.iter().map(seconds).fold(0.0, f64::max) / first.interval_seconds;
        row(&format!("Commit to `FINAL`, {name}, in the worst run"), detail, worst, " intervals")
    };
    vec![
        quantile("median", |run| run.median_seconds),
        quantile("99th percentile", |run| run.p99_seconds),
    ]
}

fn snapshot(&Snapshot { records, seconds, replay_seconds, whole_seconds, .. }: &Snapshot) -> Row {
    let detail = format!(
        "{seconds:.1} s against {replay_seconds:.1} s for {} records; whole after {whole_seconds:.0} s",
        whole(records as f64)
    );
    row("Start from a snapshot, against replay", detail, replay_seconds / seconds, "×")
}

fn archive(results: &Results) -> Vec<Row> {
    let Some(archive) = &results.archive else { return Vec::new() };
    let [before, after] = [archive.bytes_before, archive.bytes_after]
        .map(|bytes| bytes as f64 / archive.records as f64);
    let detail = format!("{} against {} bytes a record", whole(after), whole(before));
    let mut rows =
        vec![row("Disk once history is in S3, against before", detail, after / before, "×")];
    if let Some(alone) = results.throughput.get(&Case::OneNodeBatched) {
        for (what, rate) in
            [("blocks are copied", archive.copying), ("all history moves", archive.moving)]
        {
            let (with, without) = (rate.per_second(), alone.tapestry.per_second());
            let detail = format!("{} against {} records a second", whole(with), whole(without));
            rows.push(row(
                &format!("Commits while {what} to S3, against none"),
                detail,
                with / without,
                "×",
            ));
        }
    }
    rows
}

fn memory(results: &Results) -> Option<Row> {
    let large = results.scale.iter().map(|scale| scale.large.peak_rss_bytes);
    let peaks = results.peak_rss_bytes.values().copied().chain(large);
    let peaks = peaks.chain(results.archive.iter().map(|it| it.peak_rss_bytes));
    let peak = peaks.chain(results.snapshot.iter().map(|it| it.peak_rss_bytes)).max()?;
    let detail = "the most in any throughput, scale, S3 or snapshot case".into();
    Some(row("A node's peak memory", detail, peak as f64 / f64::from(1 << 20), " MiB"))
}

fn replay(what: String, replay: &Replay, baseline: &str) -> Row {
    let (ours, theirs) = (replay.per_second(), replay.baseline_per_second);
    let detail = format!("{} records against {} {baseline} a second", whole(ours), whole(theirs));
    row(&what, detail, ours / theirs, "×")
}

fn scale(Scale { small, large }: &Scale) -> [Row; 4] {
    let detail = || "see below".to_string();
    let growth = |what, figure: fn(&AtSize) -> f64| {
        let what = format!("{what}, larger ledger against smaller");
        row(&what, detail(), figure(large) / figure(small), "×")
    };
    let appends = large.long_subject_appends / large.new_subject_appends;
    [
        growth("Commit rate", |at| at.commits.per_second()),
        growth("Time to fetch and check a grant", |at| {
            at.verify.fetch_seconds + at.verify.check_seconds
        }),
        growth("Start-up time", |at| at.start_seconds),
        row("Appending to a long history, against a new one", detail(), appends, "×"),
    ]
}

fn row(what: &str, detail: String, result: f64, unit: &str) -> Row {
    let decimals = if result < 100.0 { 2 } else { 0 };
    [what.into(), detail, format!("{result:.decimals$}{unit}")]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Throughput;

    #[test]
    fn each_ratio_is_to_its_own_peer() {
        let rate = |records| Rate { records, seconds: 60.0, cpu_seconds: 120.0 };
        let mut results = Results::default();
        for case in [Case::OneNodeBatched, Case::OneNodeSingle] {
            let (tapestry, etcd, anvil) = (rate(720_000), rate(600_000), Some(rate(240_000)));
            results.throughput.insert(case, Throughput { tapestry, etcd, anvil });
        }
        let ratios = Vec::from_iter(throughput(&results).into_iter().map(|[.., ratio]| ratio));
        assert_eq!(ratios, ["1.20×", "1.20×", "3.00×"]);
    }
}
