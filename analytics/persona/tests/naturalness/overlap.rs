//! Fields that only one side has, few posts, and files that are unlike the cohort.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use tapestry_persona::{Assessing, Level, Mapping, Penalty, Persona, Reading, Standing, Template};

use crate::{cohort, file, learn, persona, read};

type Change = fn(&mut Value);

fn as_account() -> Assessing {
    let mut assessing = Assessing::default();
    assessing.is_account = true;
    assessing
}

/// Generated accounts on X, each then altered.
fn accounts(size: usize, seed: u64, alter: impl Fn(&mut Value)) -> Vec<Persona> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    cohort(size, |_| {
        let mut count =
            || (0..4).map(|_| random.random_range(1.0..2.0f64)).sum::<f64>().exp() as u64;
        let mut fields = json!({"followers": count(), "followees": count(), "statuses": count(), "favourites": count(), "bio": "Tea"});
        alter(&mut fields);
        json!({"x": fields})
    })
}

fn unnatural(template: &Template, personae: &[Persona], assessing: Assessing) -> f64 {
    let standings =
        personae.iter().map(|own| template.assess_with(own, assessing).unwrap().standing);
    standings.filter(|own| *own == Standing::Unnatural).count() as f64 / personae.len() as f64
}

#[test]
fn a_column_more_or_less_is_named_and_accuses_nobody_more() {
    let current = learn(&accounts(100, 1, |_| {}));
    let mut released: Value = current.to_json().parse().unwrap();
    released["cohort"]["sites"]["x"].as_object_mut().unwrap().remove("stated").unwrap();
    let released = Template::read(file(released.to_string()).path()).unwrap();
    let cases: [(Change, &str); _] = [
        (
            |own| _ = own.as_object_mut().unwrap().remove("favourites"),
            "favourites on x, only in the cohort",
        ),
        (
            |own| _ = own.as_object_mut().unwrap().remove("bio"),
            "biography on x, only in the cohort",
        ),
        (|own| own["followers"] = json!(""), "followers on x, only in the cohort"),
        (|own| own["followers"] = json!("1.2K"), "followers on x, only in the cohort"),
        (|own| own["screen_name"] = json!("kim84"), "username on x, only in the persona"),
        (|own| own["employer"] = json!("A bakery"), "employer on x, only in the persona"),
    ];
    for (alter, named) in cases {
        let altered = accounts(40, 2, alter);
        for (template, assessing) in
            [(&current, as_account()), (&current, Assessing::default()), (&released, as_account())]
        {
            assert!(unnatural(template, &altered, assessing) <= 0.1, "{named}");
            let found = template.assess_with(&altered[0], assessing).unwrap().one_sided;
            assert_eq!(Vec::from_iter(found.iter().map(ToString::to_string)), [named]);
        }
    }
}

#[test]
fn a_zero_or_a_blank_is_still_evidence() {
    let template = learn(&accounts(100, 1, |_| {}));
    for alter in [(|own| own["favourites"] = json!(0)) as Change, |own| own["bio"] = json!("")] {
        assert!(unnatural(&template, &accounts(50, 2, alter), as_account()) > 0.9);
    }
}

#[test]
fn an_omission_lowers_a_written_personas_figures_but_leaves_it_unsure() {
    let template = learn(&cohort(10, |_| json!({"forum": {"bio": "Tea", "avatar": true}})));
    let found =
        template.assess(&persona(json!({"forum": {"avatar": true}})), Penalty::Linear).unwrap();
    assert_eq!(
        (found.cohort.similarity[&Level::Elements].linear, found.verdict().as_str()),
        (0.5, "unsure")
    );
    assert!(found.html("").contains("biography on forum, only in the cohort"));
}

#[test]
fn an_account_with_next_to_nothing_in_common_is_unsure() {
    let template = learn(&accounts(50, 1, |_| {}));
    for profiles in [json!({"x": {"followers": 0}}), json!({"mastodon": {"followers": 400}})] {
        let found = template.assess_with(&persona(profiles), as_account()).unwrap();
        assert_eq!((found.standing, found.unsure), (Standing::Natural, true));
    }
}

#[test]
fn few_posts_are_not_held_to_the_habits_of_many() {
    let writers = |size, posts: usize, seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        cohort(size, |_| {
            let rate = random.random_range(0.1..0.5);
            let post = |_| {
                let marks = ["@pal", "#tag", "why?", "https://a.example"]
                    .map(|mark| if random.random_bool(rate) { mark } else { "" });
                format!("w{} {}", random.random_range(0..9999), marks.join(" "))
            };
            json!({"x": {"posts": Vec::from_iter((0..posts).map(post))}})
        })
    };
    let template = learn(&writers(40, 60, 1));
    let accused = |posts| unnatural(&template, &writers(40, posts, 2), as_account());
    assert_eq!([2, 12, 25].map(accused), [0.0; 3]);
    assert!(accused(40) <= accused(60));
}

#[test]
fn a_survey_tells_people_of_another_kind_from_a_file_with_fakes_in_it() {
    let template = learn(&accounts(200, 1, |_| {}));
    let survey = |personae: Vec<Persona>| template.survey(personae.iter(), as_account()).unwrap();
    assert_eq!(survey(accounts(200, 2, |_| {})).warnings(), [""; 0]);
    let with_fakes = survey(
        [accounts(100, 2, |_| {}), accounts(100, 3, |own| own["favourites"] = json!(0))].concat(),
    );
    assert!(!with_fakes.withholds && with_fakes.unnatural > Some(0.49));
    let busier = survey(accounts(200, 2, |own| {
        own["statuses"] = json!(2 * own["statuses"].as_u64().unwrap())
    }));
    assert!(busier.withholds && busier.unlike.contains(&"statuses on x".into()), "{busier:?}");
}

#[test]
fn words_in_a_column_of_numbers_get_a_warning() {
    let table = file(
        "account,followers,karma,town,phone\na,about 3,5,Leeds,123\nb,1.2K,a great deal of it,York,+44 1\nc,,7,12,456",
    );
    let mut reading = Reading::default();
    reading.site = Some("x".into());
    let read = tapestry_persona::read(table.path(), &Mapping::standard(), &reading).unwrap();
    let [followers, karma] = read.warnings() else { panic!("{:?}", read.warnings()) };
    assert!(followers.contains("2. The first is \"about 3\" on line 2"), "{followers}");
    assert!(karma.contains("karma") && !karma.contains("deal"), "{karma}");
}

#[test]
fn the_id_of_a_post_or_a_whole_object_never_names_a_persona() {
    let found = read("id,author_id,text\n9001,77,one\n9002,77,two").unwrap();
    assert_eq!((found.len(), found[0].id.as_str()), (1, "77"));
    let error = read(r#"{"user": {"nick": "kim", "karma": 3}, "score": 1}"#).unwrap_err();
    assert!(error.to_string().contains("its id is an object"), "{error}");
}

#[test]
fn an_account_that_cannot_be_judged_is_unnatural_at_no_level() {
    let template = learn(&accounts(100, 1, |_| {}));
    let elsewhere = cohort(1, |_| json!({"bluesky": {"followers": 3}}));
    let assessment = template.assess_with(&elsewhere[0], as_account()).unwrap();
    let verdicts = assessment.cohort.norms.values().map(|norm| assessment.verdict_by(norm));
    assert_eq!(Vec::from_iter(verdicts), ["unsure"; 3]);
    assert!(!json!(assessment).to_string().contains("unnatural"));
}
