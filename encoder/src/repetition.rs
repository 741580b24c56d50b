//! Telling posts that were made from a template.

use crate::Vector;

const MIN_POSTS: usize = 50;
/// Comparing each with each is quadratic, so an even sample of this many stands for the rest.
const SAMPLE: usize = 200;
/// Each of the sample is compared with this many posts on either side.
const REACH: usize = 500;
/// Two wordings differ in a share of their signs that is their angle over π. A history is repetitive
/// if over `share` of its posts are `within` that of another.
struct Rule {
    within: f32,
    share: f32,
}
/// Most are all but the same (a cosine of 0.88), or nearly all are much the same (0.71). The second
/// must ask for nearly all, since a long signature makes most of somebody's mail that alike.
const RULES: [Rule; 2] = [Rule { within: 0.16, share: 0.5 }, Rule { within: 0.25, share: 0.95 }];

/// Whether most posts repeat another, nearly word for word. False if there are too few to tell.
pub fn is_repetitive<'a>(vectors: impl IntoIterator<Item = &'a Vector>) -> bool {
    let written = Vec::from_iter(vectors.into_iter().filter(|vector| vector.space().is_some()));
    if written.len() < MIN_POSTS {
        return false;
    }
    let nearest = |at: usize| {
        let near = at.saturating_sub(REACH)..written.len().min(at + REACH + 1);
        let others = near.filter(|&other| other != at);
        others.filter_map(|other| written[at].wording_apart(written[other])).fold(1.0, f32::min)
    };
    // Stepping by the golden ratio cannot fall in with a rota of templates, as a fixed step would.
    let place =
        |nth: usize| ((nth as f64 * 0.618_033_988_75).fract() * written.len() as f64) as usize;
    let distances = Vec::from_iter((0..SAMPLE).map(place).map(nearest));
    RULES.iter().any(|Rule { within, share }| {
        distances.iter().filter(|distance| *distance < within).count() as f32
            > share * SAMPLE as f32
    })
}
