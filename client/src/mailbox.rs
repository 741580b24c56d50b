//! Letters to and from every node's mailbox. The nodes do not share them, so one honest node that
//! both sides reach is enough.

use std::{collections::HashSet, time::Duration};

use futures::{StreamExt, stream::FuturesUnordered};
use tapestry_evidence::letter::{LetterBox, MAX_BOX_BYTES, MAX_BOX_LETTERS};
use tapestry_ledger::{Statement, Time, codec};
use tapestry_proto::v1::{self, mailbox_service_client::MailboxServiceClient};
use tonic::{Code, Status};

use crate::{
    Client, Connection, Error, Result,
    client::CALL_TIMEOUT,
    silence::Silences,
    timer::{Instant, timeout},
};

/// How long the rest get once one node has answered, beyond twice the time that it took.
const STRAGGLERS_WAIT: Duration = Duration::from_secs(2);

type Mailbox = MailboxServiceClient<Connection>;

impl Client {
    /// On `Ok` at least one node says that the letter is on its disk.
    pub(crate) async fn post(&self, to: &LetterBox, contents: &[u8], expires: Time) -> Result<()> {
        let letter = to.seal(&self.network, contents, expires);
        letter.body.check(&self.network).map_err(|why| Error::Mistake(why.to_string()))?;
        let request = v1::PostRequest { letter: codec::encode(&letter) };
        let post = async |mut mailbox: Mailbox| mailbox.post(request.clone()).await;
        self.ask_mailboxes(post, |_| true).await.map(drop)
    }

    /// What any node has in the box, each letter once, and oldest first as far as one node knows.
    pub(crate) async fn collect(&self, from: &LetterBox) -> Result<Vec<Vec<u8>>> {
        let collected = self.ask_mailboxes(|mailbox| whole_box(mailbox, from), |_| true).await?;
        let mut seen = HashSet::new();
        let distinct = collected.iter().flatten().filter(|sealed| seen.insert(*sealed));
        Ok(distinct.filter_map(|sealed| Some(from.open(sealed)?.to_vec())).collect())
    }

    /// The box's first letter, from any node where that is one that `recognise` knows.
    pub(crate) async fn first_letter<T>(
        &self,
        from: &LetterBox,
        recognise: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<Option<T>> {
        let first = async |mut mailbox: Mailbox| {
            let request = v1::CollectRequest { address: from.address().0.into(), skip: 0, most: 1 };
            let letters = mailbox.collect(request).await?.into_inner().letters;
            Ok(letters.first().and_then(|sealed| recognise(&from.open(sealed)?)))
        };
        Ok(self.ask_mailboxes(first, Option::is_some).await?.into_iter().flatten().next())
    }

    /// Asks every node at once, and gives the answers in the nodes' order. Once one `suffices`, a
    /// node that hangs is not waited for.
    pub(crate) async fn ask_mailboxes<T, F: Future<Output = Result<T, Status>>>(
        &self,
        call: impl Fn(Mailbox) -> F,
        suffices: impl Fn(&T) -> bool,
    ) -> Result<Vec<T>> {
        let calls = self.channels().enumerate().map(|(index, (url, connection))| {
            let answer = timeout(CALL_TIMEOUT, call(Mailbox::new(connection)));
            let silent = |_| Err(Status::deadline_exceeded("it did not answer in time"));
            async move { (index, url, answer.await.unwrap_or_else(silent)) }
        });
        let mut calls: FuturesUnordered<_> = calls.collect();
        let started = Instant::now();
        let mut allowed = 2 * CALL_TIMEOUT;
        let mut answers = Vec::new();
        let mut silent = Silences::default();
        while let Ok(Some((index, url, answer))) =
            timeout(allowed.saturating_sub(started.elapsed()), calls.next()).await
        {
            match answer {
                Ok(answer) => {
                    if suffices(&answer) {
                        allowed = allowed.min(2 * started.elapsed() + STRAGGLERS_WAIT);
                    }
                    answers.push((index, answer));
                }
                Err(status) if status.code() == Code::Unimplemented => {}
                Err(status) => silent.add(url.into(), &status),
            }
        }
        answers.sort_by_key(|(index, _)| *index);
        match (answers.is_empty(), silent.is_empty()) {
            (false, _) => Ok(answers.into_iter().map(|(_, answer)| answer).collect()),
            (true, true) => Err(Error::NoMailbox),
            (true, false) => Err(Error::Unreachable(silent.to_string())),
        }
    }
}

async fn whole_box(mut mailbox: Mailbox, from: &LetterBox) -> Result<Vec<Vec<u8>>, Status> {
    let mut letters = Vec::new();
    loop {
        let request = v1::CollectRequest {
            address: from.address().0.into(),
            skip: letters.len() as u32,
            most: MAX_BOX_LETTERS as u32,
        };
        let page = mailbox.collect(request).await?.into_inner();
        let is_last = !page.more || page.letters.is_empty();
        letters.extend(page.letters);
        let bytes: usize = letters.iter().map(Vec::len).sum();
        if letters.len() > MAX_BOX_LETTERS || bytes > MAX_BOX_BYTES {
            return Err(Status::data_loss("it sent more than a box can hold"));
        }
        if is_last {
            return Ok(letters);
        }
    }
}
