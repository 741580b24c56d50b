//! Trains a model, or reviews conversations by a chosen method. benches/guard drives it.
//!
//! ```text
//! guard_lab train FILE LANGUAGE FALSE_ALARMS MODEL
//! guard_lab full|paper FILE [MODEL | DICTIONARY.toml]...
//! ```

use std::{env, error::Error, fs, path::Path};

use serde_json::json;
use tapestry_guard::{Dictionary, Layout, Memory, Method, Model, Review, Step, Training, Wording};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> Outcome {
    let arguments = Vec::from_iter(env::args().skip(1));
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["train", file, language, false_alarms, model] => {
            train(file, language, false_alarms, model)
        }
        ["full", file, ref extras @ ..] => review(Method::Full, file, extras),
        ["paper", file, ref extras @ ..] => review(Method::Paper, file, extras),
        _ => Err("expected train, full or paper, as the top of guard_lab.rs shows".into()),
    }
}

fn train(file: &str, language: &str, false_alarms: &str, model: &str) -> Outcome {
    let mut training = Training::new(language)?;
    training.set_false_alarms(false_alarms.parse()?);
    training.read_from(fs::File::open(file)?, None)?;
    Ok(fs::write(model, training.run()?.model.to_bytes())?)
}

/// Prints a line for each conversation: its verdict, and each message's trust and marks.
fn review(method: Method, file: &str, extras: &[&str]) -> Outcome {
    let (mut memory, mut edits) = (Memory::default(), Vec::new());
    for extra in extras {
        if extra.ends_with(".toml") {
            edits.push(fs::read_to_string(extra)?);
        } else {
            memory.preferences.add_model(Model::from_bytes(&fs::read(extra)?)?);
        }
    }
    let dictionary = Dictionary::with(edits.iter().map(String::as_str))?;
    let layout = Layout::read(Path::new(file), None)?.ok_or("it is not in the plain layout")?;
    let placed = memory.absorb(layout.conversations);
    let review = Review::by(method, &Wording::built_in(), memory, dictionary);
    let shown = |step: &Step| {
        let marks = step.marks.iter().map(|it| (&review.dictionary().term(it.term).id, it.cost));
        json!({ "trust": step.trust, "marks": Vec::from_iter(marks) })
    };
    for placed in &placed {
        let steps = review.steps(placed.conversation).iter().map(|step| step.as_ref().map(shown));
        let verdict = json!({
            "id": placed.id,
            "warned_at": review.warned_at(placed),
            "checked": review.is_checked(placed),
            "steps": Vec::from_iter(steps),
        });
        println!("{verdict}");
    }
    Ok(())
}
