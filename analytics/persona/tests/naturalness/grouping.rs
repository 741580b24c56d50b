//! Loose profiles into personae.

use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::json;
use tapestry_persona::{Mapping, Persona, group};

use crate::{persona, read};

/// The ids in each group.
fn grouped(profiles: Vec<Persona>) -> Vec<String> {
    let ids = |members: Vec<tapestry_persona::Member>| {
        let mut ids = Vec::from_iter(members.into_iter().map(|member| member.id));
        ids.sort();
        ids.join(" ")
    };
    group(profiles, &Mapping::standard()).unwrap().map(|own| ids(own.members)).collect()
}

#[test]
fn the_individual_of_figure_3_has_two_personae() {
    let profiles = read(
        "id,site,name,username,age,location
         1,Facebook,Robert Smith,,26,Oxford
         2,eBay,,jungledroid,36,Oxford
         3,LinkedIn,\"Smith, Rob\",,,\"Oxford, UK\"
         4,Amazon,,Jungle_Droid,36,Oxford
         5,Civil registry,Robert J. Smith,,27,",
    );
    assert_eq!(grouped(profiles.unwrap()), ["1 3 5", "2 4"]);
}

#[test]
fn a_name_alone_or_a_contradiction_joins_nobody() {
    for rows in [
        "1,a,Given Family,,\n2,b,Given Family,,",
        "1,a,Given Family,26,Oxford\n2,b,Given Family,60,Oxford",
        "1,a,Given Family,26,Oxford\n2,a,Given Family,26,Oxford",
        "1,a,Given,26,Oxford\n2,b,Given Family,26,Oxford",
        "1,a,Maria Family,26,Oxford\n2,b,Mario Family,26,Oxford",
    ] {
        assert_eq!(
            grouped(read(format!("id,site,name,age,location\n{rows}")).unwrap()),
            ["1", "2"],
            "{rows}"
        );
    }
}

#[test]
fn a_vague_profile_does_not_chain_two_people_together() {
    let rows = "id,site,name,age,location\n1,a,Ann Family,26,Oxford\n2,b,A. Family,,Oxford\n3,c,Amy Family,60,Oxford";
    assert_eq!(grouped(read(rows).unwrap()), ["1 2", "3"]);
}

#[test]
fn thousands_of_shuffled_profiles_find_their_own() {
    let mut profiles = Vec::from_iter((0..1500).flat_map(|person| {
        let (name, town, email) = (
            format!("Given Family{}", person % 30),
            format!("Town{}", person / 30),
            format!("{person}@mail.example"),
        );
        let own = [
            json!({"a": {"name": name, "location": town, "email": email}}),
            json!({"b": {"name": name.to_uppercase(), "city": town}}),
            json!({"c": {"email": email}}),
        ];
        own.map(|profile| Persona { id: person.to_string(), ..persona(profile) })
    }));
    profiles.shuffle(&mut ChaCha8Rng::seed_from_u64(1));
    let mut found = grouped(profiles);
    let mut expected = Vec::from_iter((0..1500).map(|id| format!("{id} {id} {id}")));
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
}
