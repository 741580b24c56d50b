//! What most commands need: the wallet, the network, and the user's say.

use std::{
    env,
    io::{self, IsTerminal, Write},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, anyhow};
use indicatif::{ProgressBar, ProgressStyle};
use tapestry_client::{
    Client, Connector, Credentials, Error, Home, NetworkFile, Notice, Wallet, passphrase_weakness,
};
use zeroize::Zeroizing;

use crate::{
    failure::{Failure, Outcome},
    output::note,
    values,
};

const HEADING: &str = "Wallet and network";
const PASSPHRASE: &str = "TAPESTRY_PASSPHRASE";
/// Not a flag, because other users can read a command line.
const TOKENS: &str = "TAPESTRY_TOKENS";

#[derive(clap::Args)]
pub(crate) struct Setting {
    /// The wallet's folder [default: ~/.local/share/tapestry]
    #[arg(long, env = "TAPESTRY_HOME", value_name = "DIR", global = true, help_heading = HEADING)]
    home: Option<PathBuf>,
    /// The network file [default: network.json in the wallet's folder]
    #[arg(long, env = "TAPESTRY_NETWORK", value_name = "FILE", global = true, help_heading = HEADING)]
    network: Option<PathBuf>,
    /// Use this node, not those in the network file; repeat it for several
    #[arg(long = "node", value_name = "URL", global = true, help_heading = HEADING)]
    pub(crate) nodes: Vec<String>,
    /// Trust the certificate authorities in this PEM file: for nodes, in place of the system's
    #[arg(long, env = "TAPESTRY_CA", value_name = "FILE", global = true, help_heading = HEADING)]
    pub(crate) ca: Option<PathBuf>,
    /// How long to wait for finality
    #[arg(long, value_name = "SPAN", default_value = "10m", value_parser = values::span, global = true, help_heading = HEADING)]
    timeout: Duration,
}

impl Setting {
    pub(crate) fn home(&self) -> Outcome<Home> {
        let data = env::var_os("XDG_DATA_HOME")
            .map(PathBuf::from)
            // Set but empty, it would put a wallet in whichever folder the command ran in.
            .filter(|data| data.is_absolute())
            .or_else(|| Some(env::home_dir()?.join(".local/share")));
        let path = self.home.clone().or_else(|| Some(data?.join("tapestry")));
        Ok(Home::new(path.context("cannot find your home folder; set TAPESTRY_HOME")?))
    }

    /// Opens the wallet, asking for its passphrase if need be.
    pub(crate) fn wallet(&self) -> Outcome<Wallet> {
        let home = self.home()?;
        // So that a missing wallet is noticed before anybody types.
        home.subject()?;
        Ok(home.unlock(&passphrase("Passphrase: ")?)?)
    }

    /// Stores `wallet` under a new passphrase.
    pub(crate) fn create(&self, wallet: &Wallet) -> Outcome<Home> {
        let home = self.home()?;
        if home.has_wallet() {
            return Err(Error::WalletExists(home.path().into()).into());
        }
        let chosen = passphrase("Choose a passphrase: ")?;
        if chosen != passphrase("Once more: ")? {
            return Err(anyhow!("the two passphrases differ").into());
        }
        home.create(wallet, &chosen)?;
        passphrase_weakness(&chosen)
            .iter()
            .for_each(|weakness| note(format!("warning: {weakness}")));
        Ok(home)
    }

    #[cfg(feature = "node")]
    pub(crate) fn names_a_network(&self) -> bool {
        self.network.is_some()
    }

    /// The network that is named, or else the one that was chosen for the wallet's folder.
    pub(crate) fn network_if_set(&self) -> Outcome<Option<NetworkFile>> {
        Ok(match &self.network {
            Some(path) => Some(NetworkFile::load(path)?),
            None => self.home()?.network()?,
        })
    }

    pub(crate) fn network_file(&self) -> Outcome<NetworkFile> {
        Ok(self.network_if_set()?.context(
            "no network is set; put your consortium's network file in TAPESTRY_NETWORK, \
             or start one to try with `tapestry devnet up`",
        )?)
    }

    /// How to reach the nodes of any network.
    pub(crate) fn connector(&self) -> Outcome<Connector> {
        self.connector_with(tokens()?)
    }

    fn connector_with(&self, mut credentials: Credentials) -> Outcome<Connector> {
        if let Some(path) = &self.ca {
            credentials = credentials.trusting(path)?;
        }
        Ok(Connector::new(credentials).with_nodes(self.nodes.clone()).with_patience(self.timeout))
    }

    pub(crate) fn client(&self) -> Outcome<Client> {
        self.client_of(self.network_file()?, tokens()?)
    }

    /// A client that shows its warnings and progress.
    pub(crate) fn client_of(&self, file: NetworkFile, credentials: Credentials) -> Outcome<Client> {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%");
        let bar = ProgressBar::no_length().with_style(style.context("cannot draw progress")?);
        Ok(self.connector_with(credentials)?.connect(&file)?.observed_by(
            move |notice| match notice {
                Notice::Warning(warning) => bar.suspend(|| note(format!("warning: {warning}"))),
                Notice::Progress { total, settled, .. } if settled == total => {
                    bar.finish_and_clear()
                }
                Notice::Progress { total, accepted, settled } => {
                    bar.set_length(2 * total as u64);
                    bar.set_position((accepted + settled) as u64);
                    bar.set_message(if accepted < total {
                        "Sealing"
                    } else {
                        "Waiting for finality"
                    });
                }
                _ => {}
            },
        ))
    }
}

/// Goes on only if the user agrees, now or with `--yes`.
pub(crate) fn confirm(question: &str, yes: bool) -> Outcome {
    if yes {
        return Ok(());
    }
    if !io::stdin().is_terminal() {
        return Err(Failure::Usage(
            "there is no terminal to ask on; pass --yes to go ahead".into(),
        ));
    }
    let mut answer = String::new();
    write!(io::stderr(), "{question} [y/N] ")
        .and_then(|()| io::stdin().read_line(&mut answer))
        .context("cannot ask")?;
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(anyhow!("nothing was done").into()),
    }
}

fn tokens() -> Outcome<Credentials> {
    Ok(Credentials::default().with_tokens(&env::var(TOKENS).unwrap_or_default())?)
}

fn passphrase(prompt: &str) -> Outcome<Zeroizing<String>> {
    let typed = || match io::stdin().is_terminal() {
        true => rpassword::prompt_password(prompt).context("cannot read the passphrase"),
        false => Err(anyhow!("there is no terminal to ask on; put the passphrase in {PASSPHRASE}")),
    };
    Ok(Zeroizing::new(env::var(PASSPHRASE).or_else(|_| typed())?))
}
