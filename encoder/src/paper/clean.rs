//! The paper's cleaning: words only, less the stop words, as the stems of their lemmas.

use std::{
    collections::{HashMap, HashSet},
    sync::LazyLock,
};

use rust_stemmers::{Algorithm, Stemmer};

use crate::tokens::{Kind, tokens};

const STOP_WORDS: &str = "a about above after again against all also am amp an and any are aren as \
    at be because been before being below between both but by can could couldn did didn do does \
    doesn doing don down during each few for from had hadn has hasn have haven having he her here \
    hers herself him himself his how if in into is isn it its itself just ll me my myself no nor \
    not now of off on once only or other our ours ourselves out over own re rt same she should \
    shouldn so some such than that the their theirs them themselves then there these they this \
    those through to too under until up us ve very via was wasn we were weren what when where \
    which while who whom why will with would wouldn you your yours yourself yourselves";

/// A lemma, then the forms of it that no stemmer can reach.
const IRREGULAR: &str = "bad worse worst, become became, begin began begun, break broke broken, \
    bring brought, build built, buy bought, catch caught, child children, choose chose chosen, \
    come came, draw drew drawn, drink drank drunk, drive drove driven, eat ate eaten, \
    fall fell fallen, far farther further farthest furthest, feel felt, fight fought, find found, \
    fly flew flown, foot feet, forget forgot forgotten, get got gotten, give gave given, \
    go goes went gone, good better best, grow grew grown, hear heard, hold held, keep kept, \
    know knew known, lead led, life lives, lose lost, make made, man men, many more most, \
    mean meant, meet met, pay paid, person people, ride rode ridden, run ran, say said, \
    see saw seen, sell sold, send sent, sing sang sung, sit sat, sleep slept, speak spoke spoken, \
    spend spent, stand stood, steal stole stolen, take took taken, teach taught, tell told, \
    think thought, throw threw thrown, tooth teeth, understand understood, wake woke woken, \
    wear wore worn, wife wives, win won, woman women, write wrote written";

static STOP: LazyLock<HashSet<&str>> = LazyLock::new(|| STOP_WORDS.split_whitespace().collect());

static LEMMAS: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
    let families = IRREGULAR.split(", ").filter_map(|family| family.split_once(' '));
    families.flat_map(|(lemma, forms)| forms.split(' ').map(move |form| (form, lemma))).collect()
});

pub(super) fn stems(text: &str) -> Vec<String> {
    let stemmer = Stemmer::create(Algorithm::English);
    tokens(text)
        .filter(|token| matches!(token.kind, Kind::Word | Kind::Hashtag))
        .map(|token| token.text.trim_start_matches('#').to_lowercase())
        .filter(|word| word.len() > 1 && word.chars().all(char::is_alphabetic))
        .filter(|word| !STOP.contains(word.as_str()))
        .map(|word| stemmer.stem(LEMMAS.get(word.as_str()).copied().unwrap_or(&word)).into_owned())
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn cleans_as_the_paper_describes() {
        let text =
            "@ann I'm RUNNING better than the children ran in 2019! #Races https://x.example";
        assert_eq!(super::stems(text), ["run", "good", "child", "run", "race"]);
    }
}
