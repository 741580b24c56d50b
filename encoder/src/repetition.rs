//! Telling posts that were made from a template.

use crate::Vector;

const MIN_POSTS: usize = 50;
/// Comparing each with each is quadratic, so an even sample of this many stands for the rest.
const SAMPLE: usize = 200;

/// A history is repetitive if over `share` of its posts have a copy among the `reach` posts on
/// either side.
struct Rule {
    share: f32,
    reach: usize,
    /// A copy's wording differs in under this share of its signs.
    within: f32,
}

/// Most are all but the same (a cosine of 0.88), or nearly all are much the same (0.71). The second
/// must ask for nearly all, since a long signature makes most of somebody's mail that alike. The
/// first asks for well over half, since half of a real person's posts can be a heart and a link.
const RULES: [Rule; 2] =
    [Rule { share: 0.6, reach: 200, within: 0.16 }, Rule { share: 0.95, reach: 50, within: 0.25 }];

/// Whether most posts repeat another, nearly word for word. False if there are too few to tell.
pub fn is_repetitive<'a>(vectors: impl IntoIterator<Item = &'a Vector>) -> bool {
    let written = Vec::from_iter(vectors.into_iter().filter(|vector| vector.space().is_some()));
    if written.len() < MIN_POSTS {
        return false;
    }
    // Stepping by the golden ratio cannot fall in with a rota of templates, as a fixed step would.
    let place =
        |nth: usize| ((nth as f64 * 0.618_033_988_75).fract() * written.len() as f64) as usize;
    RULES.iter().any(|&Rule { share, reach, within }| {
        let has_copy = |&at: &usize| {
            let near = at.saturating_sub(reach)..written.len().min(at + reach + 1);
            let others = near.filter(|&other| other != at);
            others
                .filter_map(|other| written[at].wording_apart(written[other]))
                .any(|it| it < within)
        };
        (0..SAMPLE).map(place).filter(has_copy).count() as f32 > share * SAMPLE as f32
    })
}
