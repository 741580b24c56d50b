//! Files that a command writes.
//!
//! An argument that names one has the type [`Target`], and every other path is taken to be read.
//! So one check, before any command runs, keeps all of them from writing over their own input.

use std::{
    ffi::OsString,
    ops::Deref,
    path::{Path, PathBuf},
};

use clap::ArgMatches;
use tapestry_client::Home;

use crate::failure::{Failure, Outcome};

#[derive(Clone)]
pub(crate) struct Target(PathBuf);

/// Refuses any target that is read too, is a wallet or a key, or is one of `home`'s own files.
pub(crate) fn check_all(arguments: &ArgMatches, home: Option<&Home>) -> Outcome {
    let mut inputs = Vec::from_iter(all::<PathBuf>(arguments).map(PathBuf::as_path));
    // People keep their requests and grants beside the wallet too.
    inputs.retain(|input| home.is_none_or(|home| home.path() != *input));
    for target in all::<Target>(arguments) {
        let refuse = |why| Failure::Usage(format!("{}: {why}", target.display()));
        tapestry_files::check_target(target, inputs.iter().copied())
            .map_err(|why| refuse(why.to_string()))?;
        if home.is_some_and(|home| home.reserves(target)) {
            return Err(refuse("the wallet's folder needs it; write to another file".into()));
        }
    }
    Ok(())
}

/// Every value of this type, in the command and its subcommands.
fn all<T: Clone + Send + Sync + 'static>(arguments: &ArgMatches) -> impl Iterator<Item = &T> {
    let levels = std::iter::successors(Some(arguments), |outer| Some(outer.subcommand()?.1));
    levels.flat_map(|level| {
        level.ids().filter_map(|id| level.try_get_many(id.as_str()).ok().flatten()).flatten()
    })
}

impl From<OsString> for Target {
    fn from(path: OsString) -> Self {
        Self(path.into())
    }
}

impl Deref for Target {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use std::any::TypeId;

    use clap::{Command, CommandFactory};

    use super::Target;

    fn check(command: &Command) {
        for argument in command.get_arguments() {
            let is_file = argument.get_value_names().is_none_or(|names| names[0] != "DIR");
            let is_written = argument.get_short() == Some('o') || argument.get_id() == "receipt";
            let is_target = argument.get_value_parser().type_id() == TypeId::of::<Target>();
            assert_eq!(
                is_target,
                is_file && is_written,
                "{} {}",
                command.get_name(),
                argument.get_id()
            );
        }
        command.get_subcommands().for_each(check);
    }

    #[test]
    fn whatever_names_a_file_to_write_is_a_target() {
        check(&crate::Cli::command());
    }
}
