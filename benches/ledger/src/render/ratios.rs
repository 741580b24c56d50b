//! Each figure beside its peer or baseline.

use super::{millis, whole};
use crate::{
    cases::LOADS,
    results::{AtSize, Latency, Rate, Replay, Results, Scale},
};

type Row = [String; 3];

pub(super) fn table(results: &Results) -> String {
    let mut rows = throughput(results);
    rows.extend(results.latency.iter().flat_map(latency));
    rows.extend(
        results
            .audit
            .iter()
            .map(|audit| replay("Audit, against the signature limit".into(), audit, "signatures")),
    );
    rows.extend(results.sync.iter().map(|(batch, sync)| {
        let what = format!("Sync, against committing at {batch} a commit");
        replay(what, sync, "committed")
    }));
    rows.extend(results.scale.iter().flat_map(scale));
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

fn latency(latency: &Latency) -> [Row; 2] {
    let quantiles = [("median", latency.median_seconds), ("99th percentile", latency.p99_seconds)];
    quantiles.map(|(name, seconds)| {
        let load = whole(latency.offered_per_second);
        let detail = format!("{} at {load} records a second", millis(seconds));
        let intervals = seconds / latency.interval_seconds;
        row(&format!("Commit to `FINAL`, {name}"), detail, intervals, " intervals")
    })
}

fn replay(what: String, replay: &Replay, baseline: &str) -> Row {
    let (ours, theirs) = (replay.per_second(), replay.baseline_per_second);
    let detail = format!("{} records against {} {baseline} a second", whole(ours), whole(theirs));
    row(&what, detail, ours / theirs, "×")
}

fn scale(Scale { small, large }: &Scale) -> [Row; 5] {
    let detail = || "see below".to_string();
    let growth = |what, figure: fn(&AtSize) -> f64| {
        let what = format!("{what}, larger ledger against smaller");
        row(&what, detail(), figure(large) / figure(small), "×")
    };
    let mib = small.peak_rss_bytes.max(large.peak_rss_bytes) as f64 / f64::from(1 << 20);
    let appends = large.long_subject_appends / large.new_subject_appends;
    [
        growth("Commit rate", |at| at.commits.per_second()),
        growth("Time to fetch and check a grant", |at| {
            at.verify.fetch_seconds + at.verify.check_seconds
        }),
        growth("Start-up time", |at| at.start_seconds),
        row("A node's peak memory", detail(), mib, " MiB"),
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
    use crate::{cases::Case, results::Throughput};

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
