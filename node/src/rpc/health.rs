//! gRPC's health service, which says what `/ready` says.

use std::{sync::Arc, time::Duration};

use tapestry_proto::v1::{encoder_service_server, ledger_service_server};
use tokio::time::timeout;
use tonic_health::{ServingStatus, server::HealthReporter};

use crate::{node::Node, status};

const LOOK_EVERY: Duration = Duration::from_millis(500);
/// The empty name stands for the whole server, and is what most probes ask about.
const FOLLOW_READINESS: [&str; 2] = ["", ledger_service_server::SERVICE_NAME];

/// Sets the states that hold until the first look, and gives the task that looks.
pub(super) async fn report(node: Arc<Node>, reporter: HealthReporter) -> impl Future<Output = ()> {
    // The encoder needs no chain.
    reporter.set_service_status(encoder_service_server::SERVICE_NAME, ServingStatus::Serving).await;
    set(&reporter, false).await;
    async move {
        let mut settled = node.settled.subscribe();
        let mut was_ready = false;
        while let Ok(now) = status::describe(&node).await {
            if now.ready != was_ready {
                was_ready = now.ready;
                set(&reporter, now.ready).await;
            }
            // A final block is what makes a node ready.
            let _ = timeout(
                LOOK_EVERY,
                settled.wait_for(|head| !was_ready && head.block.height > now.final_height),
            )
            .await;
        }
        set(&reporter, false).await;
    }
}

async fn set(reporter: &HealthReporter, is_ready: bool) {
    let state = if is_ready { ServingStatus::Serving } else { ServingStatus::NotServing };
    for service in FOLLOW_READINESS {
        reporter.set_service_status(service, state).await;
    }
}
