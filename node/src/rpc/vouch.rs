//! Looking at accounts for subjects. Nothing here is logged, since an application holds a name.

use std::{sync::Arc, time::Duration};

use tapestry_evidence::account::Application;
use tapestry_ledger::{Signed, Verified, codec};
use tapestry_proto::{
    invalid,
    v1::{self, VouchState, vouch_service_server::VouchService},
};
use tapestry_vouch::{Refusal, Unstarted};
use tonic::{Request, Response, Status};

use super::{Reply, caller};
use crate::node::Node;

const MAX_WAIT: Duration = Duration::from_secs(30);

pub(super) struct Service(pub(super) Arc<Node>);

#[tonic::async_trait]
impl VouchService for Service {
    async fn vouch(&self, request: Request<v1::VouchRequest>) -> Reply<v1::VouchResponse> {
        let (node, caller) = (&self.0, caller(&request)?);
        node.check_in_service()?;
        let v1::VouchRequest { application, wait_ms } = request.into_inner();
        let application: Signed<Application> = codec::decode(&application).map_err(invalid)?;
        let application = Verified::new(application, &node.network).map_err(invalid)?;
        let check =
            node.voucher.check(application, |share| node.guard.charge_check(&caller, share));
        let check = check.map_err(|why| match why {
            Unstarted::Invalid(why) => Status::invalid_argument(why),
            busy => Status::resource_exhausted(busy.to_string()),
        })?;

        let mut response = v1::VouchResponse::default();
        let wait = Duration::from_millis(wait_ms.into()).min(MAX_WAIT);
        let state = match tokio::time::timeout(wait, check).await {
            Err(_) => VouchState::Waiting,
            Ok(Ok(statement)) => {
                response.statement = codec::encode(&statement);
                VouchState::Signed
            }
            Ok(Err(refusal)) => {
                response.reason = refusal.to_string();
                match refusal {
                    Refusal::NoAccount | Refusal::NoToken => VouchState::NotShown,
                    Refusal::NotListed => VouchState::NotListed,
                    _ => VouchState::NotReached,
                }
            }
        };
        response.set_state(state);
        Ok(Response::new(response))
    }
}
