//! `tapestry guard FILE`.

use std::{borrow::Cow, path::PathBuf};

use serde::Serialize;
use tapestry_guard::{Mark, Message, Placed, Review, Share, Step};

use super::{
    dictionary_of, quoted, read_conversations, read_text, recall, rounded, train::read_models,
    vault_if_possible,
};
use crate::{
    commands::source::Reading,
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::Setting,
    values::counted,
};

const REASONS_SHOWN: usize = 6;
const ADVICE: &str = "Do not answer, pay or follow a link until you have checked by another way.
Ask them to prove their history:  tapestry guard request -o request.txt
Check a reply before you send it: tapestry guard draft --to NAME
If a mark is a mistake:           tapestry guard contact NAME --ignore TERM";

#[derive(clap::Args)]
#[group(id = "scan")]
pub(super) struct Args {
    /// An export of chats, texts or mail, or JSON Lines of {"id", "messages": [{"from", "text"}]}
    #[arg(required = true)]
    file: Option<PathBuf>,
    /// List every mark, not only the main reasons for each warning
    #[arg(long)]
    all: bool,
    /// Warn below this trust, for this run [default: 0.2, or as you have set it]
    #[arg(long, value_name = "TRUST")]
    threshold: Option<Share>,
    /// Lay these edits over the dictionary, for this run
    #[arg(long, value_name = "FILE")]
    dictionary: Option<PathBuf>,
    /// Read with this model from `guard train` too, for this run
    #[arg(long, value_name = "MODEL")]
    model: Vec<PathBuf>,
    /// Neither use the guard's memory nor add to it
    #[arg(long)]
    no_memory: bool,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Serialize)]
struct Report<'a> {
    remembered: bool,
    threshold: f64,
    conversations: Vec<Verdict<'a>>,
}

#[derive(Serialize)]
struct Verdict<'a> {
    id: &'a str,
    warned_at: Option<usize>,
    checked: bool,
    unread: Vec<usize>,
    trust: Vec<Option<f64>>,
    marks: Vec<Marked<'a>>,
}

#[derive(Serialize)]
struct Marked<'a> {
    message: usize,
    from: &'a str,
    term: &'a str,
    cost: f64,
    ignored: bool,
    bytes: Option<[usize; 2]>,
    why: Cow<'a, str>,
}

impl Args {
    pub(super) fn is_given(&self) -> bool {
        let paths = self.file.is_some() || self.dictionary.is_some() || !self.model.is_empty();
        paths || self.all || self.no_memory || self.threshold.is_some()
    }
}

pub(super) fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    let file = args.file.ok_or_else(|| Failure::Usage("name the file to read".into()))?;
    let edits = args.dictionary.as_deref().map(read_text).transpose()?;
    let models = read_models(&args.model)?;
    let conversations = read_conversations(&file, &args.reading)?;
    let vault = if args.no_memory { None } else { vault_if_possible(setting, output)? };
    let (mut memory, remembered) = (recall(vault.as_ref())?, vault.is_some());
    let dictionary = dictionary_of(&memory, edits.as_deref())?;
    let placed = memory.absorb(conversations);
    if let Some(mut vault) = vault {
        vault.save(&mut memory)?;
    }
    if !memory.preferences.profile.conflicts().is_empty() {
        note("warning: your profile contradicts itself; see `tapestry guard profile`");
    }
    let threshold = args.threshold.unwrap_or(memory.preferences.threshold);
    memory.preferences.threshold = threshold;
    models.into_iter().for_each(|model| memory.preferences.add_model(model));

    let review = Review::new(memory, dictionary);
    let conversations = placed.iter().map(|placed| verdict(&review, placed)).collect();
    let report = Report { remembered, threshold: rounded(threshold.get()), conversations };
    output.result(&report, || words(&review, &placed, args.all))
}

/// The file's received messages, each with its index there.
fn received<'a>(
    review: &'a Review,
    placed: &'a Placed,
) -> impl Iterator<Item = (usize, &'a Message, &'a Step)> {
    let messages = &review.memory().conversations()[placed.conversation].messages;
    let steps = review.steps(placed.conversation);
    let places = placed.messages.iter().enumerate();
    places.filter_map(move |(index, &at)| Some((index, &messages[at], steps[at].as_ref()?)))
}

fn verdict<'a>(review: &'a Review, placed: &'a Placed) -> Verdict<'a> {
    let (mut trust, mut marks) = (vec![None; placed.messages.len()], Vec::new());
    for (index, message, step) in received(review, placed) {
        trust[index] = Some(rounded(step.trust));
        marks.extend(step.marks.iter().map(|mark| Marked {
            message: index,
            from: &message.party,
            term: &review.dictionary().term(mark.term).id,
            cost: rounded(mark.cost),
            ignored: mark.ignored,
            bytes: mark.span.as_ref().map(|span| [span.start, span.end]),
            why: mark.why(review.dictionary()),
        }));
    }
    let unread = received(review, placed).filter(|(.., step)| !step.is_checked());
    Verdict {
        id: &placed.id,
        warned_at: review.warned_at(placed),
        checked: review.is_checked(placed),
        unread: unread.map(|(index, ..)| index).collect(),
        trust,
        marks,
    }
}

fn words(review: &Review, placed: &[Placed], all: bool) -> String {
    let mut paragraphs = Vec::from_iter(placed.iter().filter_map(|it| paragraph(review, it, all)));
    let quiet = placed.iter().filter(|it| review.warned_at(it).is_none());
    let (clear, unchecked): (Vec<_>, Vec<_>) = quiet.partition(|it| review.is_checked(it));
    let read = placed.len() - unchecked.len();
    let mut summary = match read - clear.len() {
        0 if read == 0 && !unchecked.is_empty() => Vec::new(),
        0 => {
            let read = counted(read, "conversation");
            vec![format!("No warning in {read}. That is no proof that a sender is honest.")]
        }
        warned => {
            vec![format!(
                "{} in {}.\n{ADVICE}",
                counted(warned, "warning"),
                counted(read, "conversation")
            )]
        }
    };
    let steps = clear.into_iter().flat_map(|it| received(review, it));
    match steps.filter(|(.., step)| !step.is_checked()).count() {
        0 => {}
        unread => summary.push(format!(
            "Among those with no warning, {} could not be read.",
            counted(unread, "message")
        )),
    }
    if !unchecked.is_empty() {
        summary.push(format!(
            "{} not checked: the guard reads only {}. `tapestry guard train` adds a language.",
            counted(unchecked.len(), "conversation"),
            Vec::from_iter(review.languages()).join(", "),
        ));
    }
    paragraphs.push(summary.join("\n"));
    paragraphs.join("\n\n")
}

fn paragraph(review: &Review, placed: &Placed, all: bool) -> Option<String> {
    let warning = received(review, placed).find(|(.., step)| step.warning);
    let marks = received(review, placed).flat_map(|(index, message, step)| {
        let led_to_it =
            warning.is_some_and(|(at, _, it)| index <= at && it.contact == step.contact);
        let shown = step.marks.iter().filter(move |mark| all || (led_to_it && mark.cost > 0.0));
        shown.map(move |mark| (index, message, mark))
    });
    let mut marks = Vec::from_iter(marks);
    if !all {
        marks.sort_by(|a, b| b.2.cost.total_cmp(&a.2.cost));
        marks.truncate(REASONS_SHOWN);
        marks.sort_by_key(|(index, ..)| *index);
    }
    let heading = match warning {
        Some((index, message, step)) => {
            let (name, number) = (quoted(&message.party), index + 1);
            let place = if message.party == placed.id {
                String::new()
            } else {
                format!(" of {}", quoted(&placed.id))
            };
            format!("WARNING  {name}: trust fell to {:.2} at message {number}{place}", step.trust)
        }
        None if !review.is_checked(placed) => format!("Not checked  {}", quoted(&placed.id)),
        None if marks.is_empty() => return None,
        None => format!("No warning  {}", quoted(&placed.id)),
    };
    let lines = marks.into_iter().map(|(index, message, mark)| line(review, index, message, mark));
    Some(Vec::from_iter(std::iter::once(heading).chain(lines)).join("\n"))
}

fn line(review: &Review, index: usize, message: &Message, mark: &Mark) -> String {
    let (term, why) = (&review.dictionary().term(mark.term).id, mark.why(review.dictionary()));
    let words = mark.span.clone().map(|span| format!("  {}", quoted(&message.text[span])));
    let cost = if mark.ignored { "    -".into() } else { format!("-{:.2}", mark.cost) };
    format!("{:5}  {cost}  {term}{}\n{:14}{why}", index + 1, words.unwrap_or_default(), "")
}
