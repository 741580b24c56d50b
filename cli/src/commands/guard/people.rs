//! `tapestry guard contacts`, `contact` and `screen`.

use std::path::PathBuf;

use anyhow::Context;
use serde_json::{Value, json};
use tapestry_guard::{Contact, Decision, Fact, Friend, Memory, Profile, Review, Screening, Share};

use super::{dictionary_of, quoted, recall, review, rounded, update, vault, vault_if_possible};
use crate::{
    failure::{Failure, Outcome},
    output::Output,
    setting::Setting,
};

#[derive(clap::Args)]
pub(super) struct Say {
    /// A name, or CHANNEL:NAME
    name: String,
    /// Start them at this trust, from 0 to 1
    #[arg(long, value_name = "TRUST")]
    trust: Option<Share>,
    /// Put them on the safe list: no warnings, and no checks of your drafts
    #[arg(long)]
    safe: bool,
    /// Let this term cost them nothing; repeat it for several
    #[arg(long, value_name = "TERM")]
    ignore: Vec<String>,
    /// Say that this other contact is the same person
    #[arg(long, value_name = "NAME")]
    same_as: Option<String>,
    /// First take back all that you have said about them
    #[arg(long)]
    reset: bool,
}

#[derive(clap::Args)]
pub(super) struct Screen {
    /// Who asks to be your friend
    name: String,
    /// Something that their profile says, such as studied="civil engineering"; repeat it for several
    #[arg(long = "fact", value_name = "RELATION=VALUE", value_parser = fact)]
    facts: Vec<Fact>,
    /// One of their friends; repeat it for several
    #[arg(long = "friend", value_name = "NAME")]
    named: Vec<String>,
    /// Their friends, as a table with `name` and perhaps `since`
    #[arg(long, value_name = "FILE")]
    friends: Option<PathBuf>,
    /// How many friends they have, if you list only some
    #[arg(long, value_name = "N")]
    total_friends: Option<usize>,
}

pub(super) fn list(setting: &Setting, output: Output) -> Outcome {
    let memory = vault(setting)?.load()?;
    let review = review(memory)?;
    let mut contacts = Vec::from_iter(review.contacts());
    contacts.sort_by(|a, b| b.warned.cmp(&a.warned).then(a.trust.total_cmp(&b.trust)));
    let listed = Vec::from_iter(contacts.iter().map(|contact| described(&review, contact)));
    output.result(&json!({ "contacts": listed }), || table(&review, &contacts))
}

pub(super) fn say(args: &Say, setting: &Setting, output: Output) -> Outcome {
    let (memory, account) = update(setting, |memory| {
        check_terms(memory, &args.ignore)?;
        let accounts = memory.accounts_of(&args.name)?;
        let other = args.same_as.as_deref().map(|name| memory.accounts_of(name)).transpose()?;
        let preferences = &mut memory.preferences;
        if args.reset {
            preferences.change(&accounts, |stance| *stance = Default::default());
            preferences.unlink(&accounts);
        }
        if let Some(other) = other {
            preferences.link(accounts[0].clone(), other[0].clone());
        }
        preferences.change(&accounts, |stance| {
            stance.trust = args.trust.or(stance.trust);
            stance.safe |= args.safe;
            stance.ignored.extend(args.ignore.iter().cloned());
        });
        Ok(accounts[0].to_string())
    })?;
    let review = review(memory)?;
    let contact = review.contact(&account)?.context("the contact has gone")?;
    output.result(&described(&review, contact), || table(&review, &[contact]))
}

pub(super) fn screen(args: Screen, setting: &Setting, output: Output) -> Outcome {
    let mut friends =
        Vec::from_iter(args.named.into_iter().map(|name| Friend { name, since: None }));
    if let Some(file) = &args.friends {
        friends.extend(
            Friend::read_all(file).with_context(|| format!("cannot read {}", file.display()))?,
        );
    }
    let vault = vault_if_possible(setting, output)?;
    let mut memory = recall(vault.as_ref())?;
    // What is given replaces what was given before, and the rest stays.
    let mut card = memory.preferences.card(&args.name).cloned().unwrap_or_default();
    if !args.facts.is_empty() {
        card.profile = Profile::default();
        args.facts.into_iter().for_each(|fact| card.profile.add(fact));
    }
    if !friends.is_empty() {
        card.friends = friends;
    }
    card.total_friends = args.total_friends.or(card.total_friends);
    memory.preferences.set_card(&args.name, card.clone());
    if let Some(mut vault) = vault {
        vault.save(&mut memory)?;
    }
    let screening = review(memory)?.screen(&card);
    output.result(&screening, || decision(&screening))
}

fn fact(text: &str) -> Result<Fact, String> {
    let (relation, value) = text.split_once('=').ok_or("write it like interest=cycling")?;
    relation.parse().and_then(|it| Fact::new(it, value, None, None)).map_err(|why| why.to_string())
}

fn check_terms(memory: &Memory, names: &[String]) -> Outcome {
    let dictionary = dictionary_of(memory, None)?;
    match names.iter().find(|name| dictionary.terms().all(|term| term.id != **name)) {
        Some(name) => Err(Failure::Usage(format!(
            "no term is called {name:?}; each mark shows its term's name"
        ))),
        None => Ok(()),
    }
}

fn ignored<'a>(review: &'a Review, contact: &Contact) -> Vec<&'a str> {
    let stances = contact.accounts.iter().map(|it| review.memory().preferences.stance(it));
    let terms = stances.flat_map(|stance| &stance.ignored).map(String::as_str);
    std::collections::BTreeSet::from_iter(terms).into_iter().collect()
}

fn described(review: &Review, contact: &Contact) -> Value {
    let initial = contact.initial;
    json!({
        "name": contact.name(),
        "accounts": contact.accounts,
        "received": contact.received(),
        "sent": contact.sent,
        "mutual": Vec::from_iter(contact.mutual.iter().map(|&it| &review.contacts()[it].accounts[0])),
        "initial": {
            "newcomer": rounded(initial.of_newcomer()),
            "established": rounded(initial.established()),
            "amount": rounded(initial.amount),
            "mutual": rounded(initial.mutual),
            "topics": rounded(initial.topics),
            "profile": rounded(initial.profile),
            "own_say": initial.own_say.map(|it| rounded(it.get())),
        },
        "trust": rounded(contact.trust),
        "warned": contact.warned,
        "checked": contact.checked,
        "safe": contact.safe,
        "flags": contact.flags,
        "ignored": ignored(review, contact),
    })
}

fn table(review: &Review, contacts: &[&Contact]) -> String {
    if contacts.is_empty() {
        return "The guard knows nobody yet. Give it an export: tapestry guard FILE".into();
    }
    let row = |contact: &&Contact| {
        let standing =
            [(contact.warned, "WARNED"), (!contact.checked, "not checked"), (contact.safe, "safe")];
        let standing =
            standing.into_iter().filter(|it| it.0).map(|it| it.1).chain(contact.flags.clone());
        let ignored = ignored(review, contact).into_iter().map(|term| format!("ignoring {term}"));
        let accounts = contact.accounts.iter().map(|it| quoted(&it.to_string()));
        let about =
            Vec::from_iter(accounts.chain(standing.map(String::from)).chain(ignored)).join("  ");
        let (received, mutual) = (contact.received(), contact.mutual.len());
        format!("{:5.2}  {received:8}  {:6}  {mutual:6}  {about}", contact.trust, contact.sent)
    };
    let rows = Vec::from_iter(contacts.iter().map(row)).join("\n");
    format!("Trust  Received    Sent  Mutual  Who\n{rows}")
}

fn decision(screening: &Screening) -> String {
    let Screening { profile, profile_threshold, mutual_friends, total_friends, .. } = screening;
    let advice = match screening.decision {
        Decision::Accept => {
            "Accept: both thresholds are reached. A profile can be copied, all the same."
        }
        Decision::Ask => {
            "Your decision: one threshold is reached. `tapestry guard request` asks for their history."
        }
        Decision::Reject => "Reject: neither threshold is reached.",
    };
    let rush =
        if screening.infiltration { ", but made in a rush, which is infiltration" } else { "" };
    format!(
        "Profile match   {profile:.2} (needs {profile_threshold})\nMutual friends  {mutual_friends} of {total_friends} (needs {:.0}%){rush}\n{advice}",
        100.0 * screening.mutual_threshold
    )
}
