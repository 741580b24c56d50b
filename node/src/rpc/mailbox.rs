//! The mailbox's service.

use std::{sync::Arc, time::Duration};

use tapestry_evidence::letter::Letter;
use tapestry_ledger::{PublicKey, Signed, Verified, codec};
use tapestry_proto::{
    array, invalid,
    v1::{self, mailbox_service_server::MailboxService},
};
use tokio::sync::Mutex;
use tonic::{Request, Response, Status};

use super::{Reply, caller};
use crate::{
    Error, Folder, Site,
    health::real_time,
    mailbox::{Mailbox, Refusal, on_disk},
    node::Node,
};

const SWEEP_INTERVAL: Duration = Duration::from_mins(1);

/// The site's settings, and its mailbox.
pub(crate) struct PostOffice {
    site: Site,
    /// Callers wait for it as tasks, so they cannot take the threads that the lake needs.
    mailbox: Arc<Mutex<Mailbox>>,
}

pub(super) struct Service {
    pub(super) node: Arc<Node>,
    pub(super) office: Arc<PostOffice>,
}

impl PostOffice {
    pub(crate) fn open(folder: &Folder, site: Site) -> Result<Self, Error> {
        let path = folder.path().join("mailbox");
        let mailbox = Mailbox::open(path.clone(), u64::from(site.mailbox.mib) << 20);
        let mailbox = mailbox.map_err(|error| Error::File { path, error })?;
        Ok(Self { site, mailbox: Arc::new(mailbox.into()) })
    }

    pub(super) async fn keep_sweeping(self: Arc<Self>) {
        while self.with(|mailbox| mailbox.sweep(real_time())).await.is_ok() {
            tokio::time::sleep(SWEEP_INTERVAL).await;
        }
    }

    async fn with<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Mailbox) -> T + Send + 'static,
    ) -> Result<T, Status> {
        let mut mailbox = self.mailbox.clone().lock_owned().await;
        let done = tokio::task::spawn_blocking(move || work(&mut mailbox)).await;
        done.map_err(|_| Status::internal("the call failed"))
    }
}

#[tonic::async_trait]
impl MailboxService for Service {
    async fn post(&self, request: Request<v1::PostRequest>) -> Reply<v1::PostResponse> {
        let caller = caller(&request)?;
        let letter: Signed<Letter> = codec::decode(&request.get_ref().letter).map_err(invalid)?;
        let letter = Verified::new(letter, &self.node.network).map_err(invalid)?;
        let bytes = on_disk(letter.body.sealed.len());
        self.node.guard.charge_letter(&caller, bytes, self.office.site.mailbox)?;
        let kept = self.office.with(move |mailbox| mailbox.keep(&letter, real_time())).await?;
        kept.map(|()| Response::new(v1::PostResponse {})).map_err(|why| match why {
            Refusal::Expired => Status::invalid_argument(why.to_string()),
            Refusal::BoxFull | Refusal::Full => Status::resource_exhausted(why.to_string()),
            Refusal::Disk(_) => Status::unavailable(why.to_string()),
        })
    }

    async fn collect(&self, request: Request<v1::CollectRequest>) -> Reply<v1::CollectResponse> {
        let v1::CollectRequest { address, skip, most } = request.into_inner();
        let address = PublicKey(array("address", &address).map_err(invalid)?);
        let collect = move |mailbox: &mut Mailbox| {
            mailbox.collect(address, skip as usize, most.max(1) as usize, real_time())
        };
        let (letters, more) = self.office.with(collect).await?;
        Ok(Response::new(v1::CollectResponse { letters, more }))
    }

    async fn get_site(&self, _: Request<v1::GetSiteRequest>) -> Reply<v1::Site> {
        let site = &self.office.site;
        let genesis = serde_json::json!(self.node.network.genesis()).to_string();
        Ok(Response::new(v1::Site { url: site.page(), genesis, nodes: site.nodes() }))
    }
}
