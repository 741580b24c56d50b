//! The worked examples of Nurse et al. (2016).

use serde_json::{Map, Value, json};
use tapestry_persona::{Learning, Level, Mapping, Penalty, Persona, Template};

use crate::{assert_near, cohort, compare, learn, read};

/// Figure 7: each site, and the percentage of the cohort that is on it.
#[rustfmt::skip]
const SITES: [(&str, usize); 31] = [
    ("Facebook.com", 97), ("Twitter.com", 73), ("LinkedIn.com", 37), ("Google+.com", 50),
    ("Flickr.com", 3), ("Instagram.com", 47), ("Youtube.com", 63), ("Reddit.com", 23),
    ("Answers.yahoo.com", 17), ("Steampowered.com", 37), ("Amazon.co.uk", 83), ("Ebay.co.uk", 60),
    ("Github.com", 20), ("Spotify.com", 40), ("Tripadvisor.com", 7), ("Imgur.com", 10),
    ("Soundcloud.com", 20), ("Stackexchange.com", 10), ("Stackoverflow.com", 13), ("IMDB.com", 10),
    ("Quora.com", 10), ("Tumblr.com", 23), ("Thestudentroom.co.uk", 23), ("Ticketmaster.co.uk", 10),
    ("Wolframalpha.com", 10), ("Myfitnesspal.com", 10), ("Prezi.com", 13), ("Last.fm", 7),
    ("Pinterest.com", 3), ("Freecycle.org", 7), ("Hotukdeals.com", 7),
];
#[rustfmt::skip]
const TEST_PERSONA: [&str; 8] = [
    "Facebook.com", "Twitter.com", "LinkedIn.com", "Google+.com", "Instagram.com", "Youtube.com",
    "Amazon.co.uk", "Ebay.co.uk",
];

type Members = [Vec<&'static str>];

fn figure_7(size: usize) -> Vec<Vec<&'static str>> {
    let sites_of =
        |member| SITES.iter().filter(move |(_, percent)| member < (percent * size + 50) / 100);
    (0..size).map(|member| sites_of(member).map(|(site, _)| *site).collect()).collect()
}

fn json_lines(members: &Members, profiles: impl Fn(&[&str]) -> Value) -> String {
    let line = |(id, sites): (usize, &Vec<_>)| {
        format!("{}\n", json!({"id": id, "profiles": profiles(sites)}))
    };
    members.iter().enumerate().map(line).collect()
}

/// Every site, with `yes` or `no` under it. A `no` of `None` leaves the site out.
fn by_site(members: &Members, yes: Value, no: Option<Value>) -> String {
    json_lines(members, |own| {
        let mark = |site| if own.contains(&site) { Some(yes.clone()) } else { no.clone() };
        Map::from_iter(SITES.iter().filter_map(|(site, _)| Some((site.to_string(), mark(site)?))))
            .into()
    })
}

fn rows(header: &str, members: &Members, rows: impl Fn(usize, &[&str]) -> String) -> String {
    members.iter().enumerate().fold(format!("{header}\n"), |text, (id, own)| text + &rows(id, own))
}

const LAYOUTS: [fn(&Members) -> String; 11] = [
    |all| by_site(all, json!({}), None),
    |all| by_site(all, json!({"username": "somebody"}), None),
    |all| by_site(all, json!({}), Some(Value::Null)),
    |all| by_site(all, json!(true), Some(json!(false))),
    |all| by_site(all, json!(1), Some(json!(0))),
    |all| by_site(all, json!({"present": true}), Some(json!({"present": false}))),
    |all| json_lines(all, |own| json!(own)),
    |all| json_lines(all, |own| own.iter().map(|site| json!({"site": site})).collect()),
    |all| rows("id,profiles", all, |id, own| format!("{id},{}\n", own.join("; "))),
    |all| {
        rows("Persona,Site", all, |id, own| {
            own.iter().fold(format!("{id},\n"), |text, site| format!("{text}{id},{site}\n"))
        })
    },
    |all| {
        rows(&format!("id,{}", SITES.map(|(site, _)| site).join(",")), all, |id, own| {
            format!(
                "{id},{}\n",
                SITES.map(|(site, _)| if own.contains(&site) { "1" } else { "0" }).join(",")
            )
        })
    },
];

fn percentages(template: &Template, persona: &Persona) -> [String; 3] {
    let found =
        template.assess(persona, Penalty::Linear).unwrap().cohort.similarity[&Level::Profiles];
    [found.simple, found.linear, found.power].map(|own| format!("{:.2}", 100.0 * own))
}

#[test]
fn figure_7_comes_out_however_the_cohort_is_written() {
    for (number, layout) in LAYOUTS.iter().enumerate() {
        let persona = read(layout(&[TEST_PERSONA.to_vec()])).unwrap().remove(0);
        // The paper's 30 students, and 100 made from its percentages.
        for size in [30, 100] {
            let template = learn(&read(layout(&figure_7(size))).unwrap());
            assert_eq!(
                percentages(&template, &persona),
                ["93.55", "98.97", "99.94"],
                "layout {number}"
            );
        }
    }
}

#[test]
fn figure_7_has_two_departures_however_the_sites_are_spelled() {
    let template = learn(&read(LAYOUTS[0](&figure_7(30))).unwrap());
    let sites = [
        "facebook",
        "X",
        "https://www.linkedin.com/",
        "Google Plus",
        "INSTAGRAM",
        "YouTube",
        "amazon",
        "eBay",
    ];
    let found = compare(&template, sites.map(|site| (site, json!({}))).into_iter().collect());
    let departures = Vec::from_iter(found.departures.iter().map(|own| (&*own.item, own.severity)));
    assert_eq!(departures, [("LinkedIn.com", 0.26), ("Instagram.com", 0.06)]);
    // The figure has these two the other way round.
    assert_near(Penalty::Power.of(0.26), 0.017576);
    assert_near(Penalty::Power.of(0.06), 0.000216);
}

#[test]
fn a_share_of_80_percent_expects_only_facebook_and_amazon() {
    let cohort = read(LAYOUTS[0](&figure_7(30))).unwrap();
    let mut learning = Learning::default();
    learning.share = 0.8;
    let template = Template::learn(&cohort, Mapping::standard(), learning).unwrap();
    let mut expected = template.summary().profiles;
    expected.retain(|_, majority| majority.natural == Some(true));
    assert_eq!(Vec::from_iter(expected.into_keys()), ["Amazon.co.uk", "Facebook.com"]);
    let without_twitter = compare(&template, json!({"facebook": {}, "amazon": {}}));
    assert_eq!(without_twitter.similarity[&Level::Profiles].simple, 1.0);
}

#[test]
fn the_tree_gives_the_two_personae_their_penalties() {
    // 90% have the profile; of them, 85% have the element and 95% allow the inference.
    let template = learn(&cohort(200, |at| match at {
        0..180 => json!({"site": {"element1": at < 153, "inferences": {"inference1": at < 171}}}),
        _ => json!({}),
    }));
    assert_near(compare(&template, json!({})).tree_penalties["site"].linear, 0.8);
    let hollow = compare(&template, json!({"site": {}}));
    assert_near(hollow.tree_penalties["site"].linear, 0.64);
    assert_near(hollow.similarity[&Level::Tree].linear, 0.36);
    let full =
        json!({"site": {"elements": ["element1"], "inferences": ["inference1"]}, "other": {}});
    let penalties = compare(&template, full).tree_penalties;
    assert_eq!((penalties["site"].linear, penalties["other"].linear), (0.0, 1.0));
}

#[test]
fn penalties_run_from_two_hundredths_at_51_percent_to_one_at_100() {
    for (holders, linear) in [(50, 0.0), (51, 0.02), (75, 0.5), (100, 1.0)] {
        let template =
            learn(&cohort(100, |at| if at < holders { json!({"site": {}}) } else { json!({}) }));
        let found = compare(&template, json!({})).similarity[&Level::Profiles];
        assert_near(found.linear, 1.0 - linear);
        assert_eq!(found.simple, 0.0);
    }
    assert_near(Penalty::Logarithmic.of(0.5), 0.620_114_506_958);
    assert_near(Penalty::Exponential.of(0.5), 0.377_540_668_798);
    Penalty::ALL.into_iter().for_each(|penalty| assert_near(penalty.of(1.0), 1.0));
}
