//! The habits that show in a profile's posts, whatever their language.

use std::{
    borrow::Cow,
    collections::{HashMap, HashSet},
};

use crate::{
    hours::MIN_POSTS,
    spread::{Measure, Scale, Spread},
};

/// Variety falls as a sample grows, so long histories are measured in runs of this many posts.
pub(crate) const RUN_POSTS: usize = 100;
const VOCABULARY_WORDS: usize = 500;

struct Post<'a> {
    text: &'a str,
    /// Without links and mentions, which differ between two copies of one message.
    words: Vec<&'a str>,
    mentions: Vec<&'a str>,
    has_link: bool,
}

/// Nothing, if there are too few posts.
pub(crate) fn habits(texts: &[Cow<'_, str>]) -> Vec<(String, Measure)> {
    if texts.len() < MIN_POSTS {
        return Vec::new();
    }
    let runs = texts.len().div_ceil(RUN_POSTS);
    let mut means = Vec::new();
    for run in 0..runs {
        let texts = &texts[run * texts.len() / runs..(run + 1) * texts.len() / runs];
        let lowered = Vec::from_iter(texts.iter().map(|text| text.to_lowercase()));
        let posts = Vec::from_iter(lowered.iter().map(|text| Post::new(text)));
        for (at, (name, scale, value)) in measure(&posts).into_iter().enumerate() {
            if run == 0 {
                means.push((name.to_owned(), Measure { scale, value: 0.0 }));
            }
            means[at].1.value += value / runs as f64;
        }
    }
    means
}

fn measure(posts: &[Post<'_>]) -> [(&'static str, Scale, f64); 16] {
    use Scale::{Amount, Share};
    let of_all = |count: usize| count as f64 / posts.len() as f64;
    let share =
        |test: fn(&Post<'_>) -> bool| of_all(posts.iter().filter(|post| test(post)).count());
    let length = Spread::of(posts.iter().map(|post| post.text.chars().count() as f64));
    let messages: HashSet<_> = posts.iter().map(|post| &post.words).collect();
    let openings: HashSet<_> = posts.iter().map(|post| post.words.first()).collect();
    let endings: HashSet<_> = posts.iter().map(|post| post.words.last()).collect();
    let people: HashSet<_> = posts.iter().flat_map(|post| &post.mentions).collect();
    let sample = Vec::from_iter(posts.iter().flat_map(|post| &post.words).take(VOCABULARY_WORDS));
    let vocabulary: HashSet<_> = sample.iter().collect();
    let mut forms = HashMap::<_, usize>::new();
    posts.iter().for_each(|post| *forms.entry(post.form()).or_default() += 1);
    [
        ("share of posts with links", Share, share(|post| post.has_link)),
        ("share of posts with mentions", Share, share(|post| !post.mentions.is_empty())),
        ("share of posts with tags", Share, share(|post| post.text.contains('#'))),
        ("share of posts with numbers", Share, share(|post| post.has_number())),
        ("share of reposts", Share, share(|post| post.is_repost())),
        ("share of replies", Share, share(|post| post.text.starts_with('@'))),
        ("share of questions", Share, share(|post| post.text.contains(['?', '？', '؟']))),
        ("share of exclamations", Share, share(|post| post.text.contains(['!', '！']))),
        ("share of repeated posts", Share, 1.0 - of_all(messages.len())),
        ("share of repeated openings", Share, 1.0 - of_all(openings.len())),
        ("share of repeated endings", Share, 1.0 - of_all(endings.len())),
        ("share of the commonest form", Share, of_all(forms.into_values().max().unwrap_or(0))),
        ("share of distinct words", Share, vocabulary.len() as f64 / sample.len().max(1) as f64),
        ("people named in 100 posts", Amount, 100.0 * of_all(people.len())),
        ("length of posts", Amount, length.mean),
        ("variation in length (%)", Amount, 100.0 * length.deviation / length.mean.max(1.0)),
    ]
}

impl<'a> Post<'a> {
    fn new(text: &'a str) -> Self {
        let mut post = Self { text, words: Vec::new(), mentions: Vec::new(), has_link: false };
        for word in text.split_whitespace().skip(post.is_repost().into()) {
            match word {
                _ if word.contains("://") || word.starts_with("www.") => post.has_link = true,
                _ if word.len() > 1 && word.starts_with('@') => {
                    post.mentions.push(word.trim_end_matches([':', ',', '.', '!', '?']));
                }
                _ => post.words.push(word),
            }
        }
        post
    }

    fn is_repost(&self) -> bool {
        self.text.starts_with("rt @")
    }

    fn has_number(&self) -> bool {
        self.words.iter().any(|word| word.contains(|c: char| c.is_ascii_digit()))
    }

    /// A program tends to build every post from the same parts.
    fn form(&self) -> [bool; 5] {
        let Self { text, mentions, has_link, .. } = self;
        [
            self.is_repost(),
            text.starts_with('@'),
            text.contains('#'),
            mentions.is_empty(),
            *has_link,
        ]
    }
}
