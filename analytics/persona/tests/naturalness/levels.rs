//! What is compared within and across profiles, and where the thresholds fall.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use tapestry_persona::{
    Comparison, Gap, Learning, Level, Mapping, Penalty, Reading, Standing, Template,
};

use crate::{assert_near, cohort, compare, file, learn, persona, real_data};

fn items(found: &Comparison, level: Level) -> Vec<&str> {
    found.departures.iter().filter(|own| own.level == level).map(|own| &*own.item).collect()
}

#[test]
fn an_element_brings_its_topic_context_and_inferences() {
    let template = learn(&cohort(10, |_| json!({"facebook": {"bio": "Student", "gender": "F"}})));
    let found = compare(
        &template,
        json!({"facebook": {"Biography": "Chemist", "Sex": "M", "jobTitle": "Chemist"}}),
    );
    assert_eq!(items(&found, Level::Elements), ["job_title"]);
    assert_eq!(items(&found, Level::Topics), ["work"]);
    assert_eq!(items(&found, Level::Contexts), ["work"]);
    assert_eq!(items(&found, Level::Inferences), ["job_title → expertise"]);
    assert_near(found.similarity[&Level::Elements].linear, 2.0 / 3.0);
}

#[test]
fn an_edited_mapping_travels_in_the_template() {
    let mapping = r#"
        version = 1
        sites.forum = { aliases = ["board"] }
        elements.pet = ["Animal"]
        topics.home = { elements = ["animal"], contexts = ["private"] }
        inferences = [{ from = "pet", to = ["garden"], when = "dog" }]"#;
    let members = cohort(5, |_| json!({"forum": {"pet": "a dog"}}));
    let template =
        Template::learn(&members, mapping.parse().unwrap(), Learning::default()).unwrap();
    let template = Template::read(file(template.to_json()).path()).unwrap();
    let cat = compare(&template, json!({"Board": {"animal": "a cat"}}));
    assert_eq!(Vec::from_iter(cat.departures.iter().map(|own| &*own.item)), ["pet → garden"]);
    assert_eq!(items(&compare(&template, json!({"board": {}})), Level::Contexts), ["private"]);
}

#[test]
fn a_wrong_mapping_says_what_is_wrong() {
    for (mapping, expected) in [
        ("", "version = 1"),
        ("version = 1\n[topic]", "line 2"),
        ("version = 1\nelements = { a = ['c'], b = ['c'] }", "both a and b"),
        ("version = 1\ninferences = [{ from = 'a', to = [], when = '(' }]", "inference from a"),
    ] {
        let error = mapping.parse::<Mapping>().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn consistency_is_judged_by_the_habit_of_the_cohort() {
    let template = learn(&cohort(
        10,
        |at| json!({"a": {"age": 20, "gender": "F", "username": "one"}, "b": {"age": "21", "gender": "female", "username": at.to_string() + "two"}}),
    ));
    let found = compare(
        &template,
        json!({"a": {"age": 20, "username": "one"}, "b": {"age": 36, "username": "@One"}}),
    );
    let gaps = found.departures.iter().filter(|own| own.level == Level::Consistency);
    assert_eq!(
        Vec::from_iter(gaps.map(|own| (&*own.item, own.gap))),
        [
            ("age", Gap::Inconsistent { agreement: 1.0 }),
            ("username", Gap::Consistent { agreement: 1.0 })
        ]
    );
    assert!(
        !compare(&template, json!({"a": {"age": 20}})).similarity.contains_key(&Level::Consistency)
    );
}

#[test]
fn a_number_departs_beyond_one_deviation_and_wholly_beyond_three() {
    // One more than each is 10, 100 and 1,000: a deviation is a factor of ten.
    let template = learn(&cohort(3, |at| json!({"a": {"friends": ([9, 99, 999][at])}})));
    for (friends, similarity) in
        [(json!(500), 1.0), (json!("9,999"), 0.5), (json!(0), 0.5), (json!(1e9), 0.0)]
    {
        let found = compare(&template, json!({"a": {"friends": friends}}));
        assert_near(found.similarity[&Level::Values].linear, similarity);
    }
    let found = compare(&template, json!({"a": {"friends": 9999}}));
    assert_eq!(found.departures[0].gap.to_string(), "9999, where 9.0 to 999 is usual");
}

#[test]
fn posting_at_one_hour_leaves_the_band_however_the_times_are_written() {
    let evenings = |at: usize| Vec::from_iter((0..40).map(|post| 17 + (post * post + at) % 7));
    let template = learn(&cohort(20, |at| json!({"a": {"post_hours": evenings(at)}})));
    let mut counts = [0; 24];
    counts[4] = 12;
    let times = [
        json!("2024-03-15T04:30:00Z"),
        json!("2024-03-14 23:30 -05:00"),
        json!("03/15/2024 4:30 am"),
        json!("Fri Mar 15 04:30:00 +0000 2024"),
        json!(1_710_477_000),
    ];
    let posts = times.map(|time| json!({"posts": vec![json!({"Created At": time}); 12]}));
    let others = [
        json!({"hours": counts}),
        json!({"hours": {"04:00": 12}}),
        json!({"posts": vec!["2024-03-15T04:30:00Z"; 12]}),
    ];
    for profile in posts.into_iter().chain(others) {
        let found = compare(&template, json!({"a": profile}));
        assert_eq!(items(&found, Level::Hours), ["share of posts at 04:00"], "{profile}");
        assert_near(found.similarity[&Level::Hours].linear, 0.0);
    }
    let mostly_evenings = [evenings(0), evenings(1), evenings(2), vec![4; 30]].concat();
    let found = compare(&template, json!({"a": {"post_hours": mostly_evenings}}));
    assert_near(found.similarity[&Level::Hours].linear, 0.8);
    let dates = compare(&template, json!({"a": {"post_times": vec!["2024-03-15"; 12]}}));
    assert!(!dates.similarity.contains_key(&Level::Hours));
    let error =
        template.assess(&persona(json!({"a": {"hours": [25]}})), Penalty::Linear).unwrap_err();
    assert!(error.to_string().contains("0 to 23"), "{error}");
}

#[test]
fn a_stream_of_one_advertisement_shows_in_the_habits() {
    let chatter =
        |at: usize| Vec::from_iter((0..30).map(|post| format!("w{post} and v{}", post * at)));
    let template = learn(&cohort(10, |at| json!({"a": {"posts": chatter(at)}})));
    let adverts =
        Vec::from_iter((0..250).map(|post| format!("Buy now https://shop.example/{post}")));
    let found = compare(&template, json!({"a": {"posts": adverts}}));
    for habit in ["share of posts with links", "share of repeated posts"] {
        assert!(items(&found, Level::Values).contains(&habit), "{:?}", found.departures);
    }
}

#[test]
fn thresholds_come_from_the_mean_and_deviation_of_the_cohort() {
    let on = |sites: usize| {
        Value::from_iter(["a", "b", "c", "d"][..sites].iter().map(|site| (*site, json!({}))))
    };
    // Their simple similarities are 1, 1, 1, 0.75 and 0.5.
    let template = learn(&cohort(5, |at| on([4, 4, 4, 3, 2][at])));
    for (sites, standing) in
        [(3, Standing::Natural), (2, Standing::Unusual), (1, Standing::Unnatural)]
    {
        let norm = template.assess(&persona(on(sites)), Penalty::Simple).unwrap().cohort.norms
            [&Level::Profiles];
        assert_near(norm.mean, 0.85);
        assert_near(norm.threshold, 0.85 - 0.05f64.sqrt());
        assert_eq!(norm.standing, standing);
    }
}

fn any_value(rng: &mut ChaCha8Rng) -> Value {
    let values =
        json!([null, true, 0, -3, 1e308, -1e308, 1e-320, "", "é́ x", "1,5", [], [1, {}], {"a": []}]);
    values[rng.random_range(0..13)].clone()
}

#[test]
fn any_cohort_gives_similarities_in_order_that_survive_its_file() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    for size in 1..40 {
        let members = cohort(size, |_| {
            let sites = &["a", "b", "x"][..rng.random_range(1..4)];
            let mut profile = || {
                Value::from_iter(
                    ["name", "age", "followers", "followees", "posts", "elements"]
                        .map(|name| (name, any_value(&mut rng))),
                )
            };
            sites.iter().map(|site| (*site, profile())).collect()
        });
        let template = learn(&members);
        let reread = Template::read(file(template.to_json()).path()).unwrap();
        let [found, again] =
            [&template, &reread].map(|own| own.assess(&members[0], Penalty::Linear).unwrap());
        assert_near(again.naturalness, found.naturalness);
        assert!(!again.html("").contains("NaN"));
        for own in found.cohort.similarity.values() {
            let rising =
                [0.0, own.simple, own.logarithmic, own.linear, own.exponential, own.power, 1.0];
            assert!(rising.is_sorted_by(|a, b| *a <= b + 1e-12), "{own:?}");
        }
    }
}

#[test]
#[ignore = "needs real data"]
fn real_bots_are_less_natural_than_real_people() {
    let path = real_data("accounts/profiles.jsonl.gz");
    let labelled = |label: &str| {
        let mut reading = Reading::default();
        reading.label = Some(label.into());
        Vec::from_iter(
            tapestry_persona::read(&path, &Mapping::standard(), &reading).unwrap().iter(),
        )
    };
    let (genuine, bots) = (labelled("genuine"), labelled("bot"));
    let template = learn(&genuine[..500]);
    let [genuine, bots] = [&genuine[500..], &bots].map(|accounts| {
        let scores = accounts.iter().step_by(5).map(|own| template.assess(own, Penalty::default()));
        Vec::from_iter(scores.map(|own| own.unwrap().naturalness))
    });
    let wins: usize = genuine.iter().map(|own| bots.iter().filter(|bot| *bot < own).count()).sum();
    let auc = wins as f64 / (genuine.len() * bots.len()) as f64;
    assert!(auc > 0.95, "{auc}");
}
