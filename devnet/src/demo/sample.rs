//! Generated posts for the demo. Nobody wrote them.

use jiff::{SignedDuration, Timestamp};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use tapestry_client::{Activity, Month, calendar::day_of};

/// A way of writing: one choice from each list makes a post.
pub(super) type Voice = [&'static [&'static str]; 4];

pub(super) const GARDENER: Voice = [
    &[
        "Up early at the allotment.",
        "A damp morning.",
        "Frost again last night.",
        "Quiet day on the plot.",
        "Back from the garden centre.",
        "Rain held off, for once.",
        "Half an hour before dark.",
    ],
    &[
        "The leeks",
        "My broad beans",
        "The old pear tree",
        "Those tomato seedlings",
        "The rhubarb",
        "The compost heap",
        "This year's onions",
        "The sweet peas",
        "Our gooseberries",
    ],
    &[
        "could do with more mulch,",
        "came through better than I feared,",
        "took a battering from the slugs,",
        "will need moving before long,",
        "seemed rather sorry,",
        "surprised me, in a good way,",
    ],
    &[
        "so that's the weekend sorted.",
        "but there's always next year.",
        "and I've no one to blame but myself.",
        "which calls for a cup of tea.",
        "as the neighbours keep telling me.",
        "though it's early days.",
    ],
];

pub(super) const CYCLIST: Voice = [
    &["ok so", "ngl", "today's ride:", "update:", "lol", "honestly", "welp"],
    &[
        "40k along the river",
        "the big climb out of town",
        "commute in the dark",
        "gravel loop w the club",
        "two hours on the trainer",
        "new tyres, first outing",
        "coffee ride",
    ],
    &[
        "and my legs are toast",
        "and zero punctures for once",
        "into a headwind both ways somehow",
        "with the chain squeaking the whole time",
        "and i forgot my gloves again",
    ],
    &[
        "- worth it",
        "- never again (tomorrow)",
        "- cake was earned",
        "... send snacks",
        "- 10/10 no notes",
        "- nap time",
    ],
];

pub(super) const TRAVELLER: Voice = [
    &[
        "Good morning, friends!",
        "What a beautiful day!",
        "Feeling so grateful!",
        "Another adventure begins!",
        "Greetings from the road!",
    ],
    &["Today I visited", "I finally saw", "We spent hours at", "I woke up beside", "Nothing beats"],
    &[
        "a tiny harbour village",
        "the old market square",
        "a hidden mountain lake",
        "the most charming café",
        "a quiet beach at sunrise",
    ],
    &[
        "and my heart is full!",
        "and I never want to leave!",
        "with wonderful new friends!",
        "and took a hundred photos!",
    ],
];

pub(super) const SCAMMER: Voice = [
    &["🚀🚀 URGENT!!!", "💰 GIVEAWAY 💰", "🔥 LAST CHANCE 🔥", "⚠️ ATTENTION FOLLOWERS ⚠️"],
    &[
        "I made $9,400 in 24 HOURS",
        "DOUBLE your BTC TODAY",
        "FREE AIRDROP for the first 500",
        "300% GUARANTEED returns",
    ],
    &["DM me NOW", "CLAIM here 👉", "Send 0.1 ETH to join", "CLICK before it's GONE"],
    &[
        "https://claim.example/win #crypto #profit",
        "https://bonus.example/vip #BTC #giveaway",
        "https://rich.example/now #airdrop",
    ],
];

/// A few posts a day in `voice`, between `since` and `until`, in waking hours.
pub(super) fn posts(voice: &Voice, since: Timestamp, until: Timestamp, seed: u64) -> Vec<Activity> {
    let (mut dice, mut time, mut posts) = (ChaCha8Rng::seed_from_u64(seed), since, Vec::new());
    loop {
        time += SignedDuration::from_mins(dice.random_range(20..400));
        if time >= until {
            return posts;
        }
        if time.as_second().rem_euclid(24 * 3600) >= 6 * 3600 {
            let words: Vec<_> =
                voice.iter().filter_map(|choices| choices.choose(&mut dice).copied()).collect();
            posts.push(Activity::new(time, "post", &words.join(" ")));
        }
    }
}

/// A few posts a week in `voice`, with busy months and quiet ones.
pub(super) fn years_of_posts(
    voice: &Voice,
    since: Timestamp,
    until: Timestamp,
    seed: u64,
) -> Vec<Activity> {
    const SHARES: [f64; 6] = [0.004, 0.02, 0.06, 0.1, 0.1, 0.15];
    let mut dice = ChaCha8Rng::seed_from_u64(seed);
    let all = posts(voice, since, until, seed);
    let months = all.chunk_by(|a, b| Month::of(day_of(a.time)) == Month::of(day_of(b.time)));
    let thin = |month: &[Activity]| {
        let share = SHARES.choose(&mut dice).copied().unwrap_or_default();
        Vec::from_iter(month.iter().filter(|_| dice.random_bool(share)).cloned())
    };
    months.flat_map(thin).collect()
}
