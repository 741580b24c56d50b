//! Several templates from one cohort.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use tapestry_persona::{Learning, Level, Mapping, Penalty, Persona, Standing, Template};

use crate::{cohort, learn, persona};

const SITES_OF_A_KIND: usize = 6;

/// Kinds of these sizes, each on sites of its own, but for a share of slips.
fn kinds(sizes: &[usize], slips: f64) -> Vec<Persona> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let kind_of =
        Vec::from_iter(sizes.iter().enumerate().flat_map(|(kind, &size)| vec![kind; size]));
    cohort(kind_of.len(), |at| {
        let sites = 0..sizes.len() * SITES_OF_A_KIND;
        on(sites.filter(|site| (site / SITES_OF_A_KIND == kind_of[at]) != rng.random_bool(slips)))
    })
}

fn on(sites: impl Iterator<Item = usize>) -> Value {
    sites.map(|site| (format!("site{site}"), json!({}))).collect()
}

fn sizes(template: &Template) -> Vec<usize> {
    template.summary().clusters.iter().map(|cluster| cluster.size).collect()
}

#[test]
fn the_silhouette_finds_how_many_kinds_there_are() {
    for planted in [&[40, 20][..], &[50, 30, 20], &[900, 400, 200, 100, 90]] {
        assert_eq!(sizes(&learn(&kinds(planted, 0.02))), planted);
    }
    assert_eq!(sizes(&learn(&kinds(&[40, 40, 40], 0.5))), [0; 0], "noise has no clusters");
}

#[test]
fn the_silhouette_is_rousseeuws() {
    let sites = [0..1, 0..1, 0..2, 2..6, 2..6, 2..6];
    let template = learn(&cohort(6, |at| on(sites[at].clone())));
    // The last three are one point. The first two are 1 from the third, which is √6 from those.
    let widths = 3.0 + 2.0 * (1.0 - 0.5 / 5f64.sqrt()) + (1.0 - 1.0 / 6f64.sqrt());
    crate::assert_near(template.summary().silhouettes[&2], widths / 6.0);
}

#[test]
fn a_minority_is_natural_in_its_own_cluster_and_a_mixture_in_none() {
    let template = learn(&kinds(&[90, 10], 0.03));
    let minority = template.assess(&persona(on(6..12)), Penalty::Linear).unwrap();
    assert_eq!(minority.cohort.norms[&Level::Overall].standing, Standing::Unnatural);
    assert_eq!((minority.standing, minority.cluster.unwrap().number), (Standing::Natural, 2));
    let mixture = template.assess(&persona(on(3..9)), Penalty::Linear).unwrap();
    assert_eq!(mixture.standing, Standing::Unnatural);
}

#[test]
fn a_lone_outlier_gets_no_template_of_its_own() {
    assert_eq!(sizes(&learn(&kinds(&[30, 20, 1], 0.0))).len(), 2);
}

#[test]
fn the_number_of_clusters_can_be_chosen() {
    let members = kinds(&[20, 10], 0.0);
    let with = |count| {
        let mut learning = Learning::default();
        learning.clusters = Some(count);
        Template::learn(&members, Mapping::standard(), learning)
    };
    assert_eq!(sizes(&with(1).unwrap()), [0; 0]);
    assert_eq!(with(2).unwrap().to_json(), learn(&members).to_json());
    assert!(with(3).unwrap_err().to_string().contains("ask for fewer"));
}
