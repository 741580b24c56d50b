//! Measures how well templates learned from genuine accounts alone tell bots from other genuine ones.
//!
//! Usage: `persona_auc FILE [CLUSTERS]`, where the file's accounts are labelled `genuine` or `bot`.
//! Each fifth of the accounts is scored by a template of the genuine ones in the other four.

use std::{collections::BTreeMap, env, error::Error, path::PathBuf};

use tapestry_persona::{Learning, Level, Mapping, Penalty, Persona, Reading, Standing, Template};

const FOLDS: usize = 5;

/// Scores, each with whether its account is genuine.
type Scores = Vec<(f64, bool)>;

fn main() -> Result<(), Box<dyn Error>> {
    let file = PathBuf::from(env::args().nth(1).ok_or("usage: persona_auc FILE [CLUSTERS]")?);
    let clusters = env::args().nth(2).map(|count| count.parse()).transpose()?;
    let (mut reading, mut learning) = (Reading::default(), Learning::default());
    (reading.site, learning.clusters) = (Some("x".into()), clusters);
    let accounts =
        Vec::from_iter(tapestry_persona::read(&file, &Mapping::standard(), &reading)?.iter());
    let is_genuine = |account: &Persona| account.label.as_deref() == Some("genuine");

    let mut rows = BTreeMap::<String, Scores>::new();
    let mut standings = BTreeMap::<bool, Vec<Standing>>::new();
    for fold in 0..FOLDS {
        let (held_out, rest): (Vec<_>, Vec<_>) =
            accounts.iter().enumerate().partition(|(at, _)| at % FOLDS == fold);
        let cohort = rest.into_iter().map(|(_, account)| account).filter(|own| is_genuine(own));
        let template = Template::learn(cohort, Mapping::standard(), learning)?;
        let summary = template.summary();
        let sizes = Vec::from_iter(summary.clusters.iter().map(|cluster| cluster.size));
        eprintln!("fold {fold}: clusters of {sizes:?}; silhouettes {:.2?}", summary.silhouettes);
        for (_, account) in held_out {
            let assessment = template.assess(account, Penalty::default())?;
            let mut note =
                |row, score| rows.entry(row).or_default().push((score, is_genuine(account)));
            note("naturalness".into(), assessment.naturalness);
            for (level, similarity) in &assessment.cohort.similarity {
                let shown = |own: &Penalty| *level == Level::Overall || *own == Penalty::default();
                for penalty in Penalty::ALL.into_iter().filter(shown) {
                    note(format!("whole cohort, {level}, {penalty}"), similarity[penalty]);
                }
            }
            standings.entry(is_genuine(account)).or_default().push(assessment.standing);
        }
    }

    for (row, scores) in &rows {
        println!("{row:40} AUC {:.3} over {} accounts", auc(scores), scores.len());
    }
    for (is_genuine, all) in standings {
        let share = |least| {
            100.0 * all.iter().filter(|own| **own >= least).count() as f64 / all.len() as f64
        };
        let (who, count) = (if is_genuine { "genuine" } else { "bots" }, all.len());
        let [unusual, unnatural] = [Standing::Unusual, Standing::Unnatural].map(share);
        println!("{count} {who}: {unusual:.1}% unusual or worse, {unnatural:.1}% unnatural");
    }
    Ok(())
}

/// The chance that a genuine account scores above a bot, a tie counting as half.
fn auc(scores: &Scores) -> f64 {
    let of =
        |genuine| Vec::from_iter(scores.iter().filter(|own| own.1 == genuine).map(|own| own.0));
    let (genuine, mut bots) = (of(true), of(false));
    bots.sort_by(f64::total_cmp);
    let halves =
        |own: &f64| bots.partition_point(|bot| bot < own) + bots.partition_point(|bot| bot <= own);
    genuine.iter().map(halves).sum::<usize>() as f64 / (2 * genuine.len() * bots.len()) as f64
}
