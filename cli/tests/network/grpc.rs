//! The gRPC interface, as another program would call it.

use futures::{StreamExt, TryStreamExt, stream};
use tapestry_client::{
    Encoder, Wallet, calendar,
    ledger::{Day, Days, Hash, Pass, Permit, Scope, Signed, Submission, Time},
    rpc::{self, CommitState, encoder_service_client::EncoderServiceClient},
};
use tapestry_devnet::{NodeProcess, eventually, load};
use tonic::Code;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_client::ServerReflectionClient,
    server_reflection_request::MessageRequest,
};

use crate::support::World;

#[tokio::test(flavor = "multi_thread")]
async fn each_bad_commit_is_refused_in_its_own_words() {
    let (world, wallet) = (World::up(1).await, Wallet::generate().unwrap());
    let commit = |count| load::commit(world.network(), wallet.key(), count, &mut rand::rng());
    let changed = |change: fn(&mut rpc::CommitRequest)| {
        let mut request = commit(2).into();
        change(&mut request);
        request
    };
    let mut early = commit(1).records;
    early[0].metadata.day.0 += 2;
    let cases = [
        (changed(|it| it.signature[0] ^= 1), "was not signed by"),
        (changed(|it| it.records[1].sealed[0] ^= 1), "was not signed by"),
        (changed(|it| it.subject.truncate(5)), "`subject` is 32 bytes, not 5"),
        (changed(|it| it.records[0].kind = "Post\n".into()), "a kind is"),
        (changed(|it| it.records[0].sealed = vec![0; 5000]), "not 5000"),
        (commit(1001).into(), "1 to 1000 records, not 1001"),
        (Submission::commit(wallet.key(), world.network(), early).into(), "in the future"),
    ];
    for (request, words) in cases {
        let refusal = world.nodes[0].rpc().commit(request).await.unwrap_err();
        assert!(
            refusal.code() == Code::InvalidArgument && refusal.message().contains(words),
            "{refusal}"
        );
    }
    let huge =
        world.nodes[0].rpc().commit(changed(|it| it.records[0].sealed = vec![0; 5 << 20])).await;
    assert_eq!(huge.unwrap_err().code(), Code::OutOfRange);
    assert_eq!(world.nodes[0].status().await.unwrap().pending, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn streamed_commits_appear_in_the_block_stream_and_only_their_reader_fetches_them() {
    let (world, [subject, reader, stranger]) =
        (World::up(1).await, [(); 3].map(|()| Wallet::generate().unwrap()));
    let (network, mut node) = (world.network(), world.nodes[0].rpc());
    let mut blocks = node
        .stream_blocks(rpc::StreamBlocksRequest { from_height: 0, follow: true })
        .await
        .unwrap()
        .into_inner();
    let commits: Vec<_> =
        (0..20).map(|_| load::commit(network, subject.key(), 60, &mut rand::rng())).collect();
    let requests: Vec<_> =
        commits.iter().cloned().map(Into::into).chain([rpc::CommitRequest::default()]).collect();
    let mut answers = node.commit_stream(stream::iter(requests)).await.unwrap().into_inner();
    for commit in &commits {
        let answer = answers.message().await.unwrap().unwrap();
        assert_eq!(
            (answer.state(), answer.id),
            (CommitState::Accepted, commit.entry.id(network).0.into())
        );
    }
    assert_eq!(answers.message().await.unwrap_err().code(), Code::InvalidArgument);

    let (mut height, mut records) = (0, 0);
    while records < 1200 {
        let block = blocks.message().await.unwrap().unwrap();
        assert_eq!(block.height, height + 1);
        (height, records) = (block.height, records + block.records);
    }

    let fetch = async |signer: &Wallet, bearer: &Wallet, days, expires| {
        let permit = Permit {
            reader: reader.subject(),
            scope: Scope { days, ..Scope::ALL },
            expires,
            grant: Hash::default(),
        };
        let permit =
            Signed { signer: subject.subject(), ..Signed::new(signer.key(), network, permit) };
        let pass = Signed::new(
            bearer.key(),
            network,
            Pass { permit: permit.id(network), time: calendar::now() },
        );
        let pages = node
            .clone()
            .fetch(rpc::FetchRequest { access: Some(rpc::Access::new(&permit, &pass)) })
            .await?;
        pages.into_inner().map_ok(|page| page.records).try_concat().await
    };
    let (never, long_ago) = (Time(u64::MAX), Days { since: Day(0), until: Day(1) });
    let fetched = fetch(&subject, &reader, Days::ALL, never).await.unwrap();
    assert!(
        commits.iter().flat_map(|it| &it.records).all(|sent| fetched.iter().any(|got| got
            .record
            .as_ref()
            .unwrap()
            .sealed
            == sent.sealed))
    );
    assert_eq!(
        (fetched.len(), fetch(&subject, &reader, long_ago, never).await.unwrap().len()),
        (1200, 0)
    );
    for (signer, bearer, expires, words) in [
        (&subject, &stranger, never, "another verifier"),
        (&reader, &reader, never, "was not signed by"),
        (&subject, &reader, Time(1), "expired"),
    ] {
        let refusal = fetch(signer, bearer, Days::ALL, expires).await.unwrap_err();
        assert!(
            refusal.code() == Code::PermissionDenied && refusal.message().contains(words),
            "{refusal}"
        );
    }
}

pub(crate) async fn until_health(node: &NodeProcess, expected: ServingStatus) {
    for service in ["", "tapestry.v1.LedgerService"] {
        let check = async || {
            let request = HealthCheckRequest { service: service.into() };
            let health = HealthClient::new(node.channel()).check(request).await.unwrap();
            (health.into_inner().status() == expected).then_some(())
        };
        eventually("its health follows", check).await.unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn health_reflection_and_the_encoder_are_served() {
    let world = World::up(1).await;
    let channel = world.nodes[0].channel();
    until_health(&world.nodes[0], ServingStatus::Serving).await;

    let list = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let listed = ServerReflectionClient::new(channel.clone())
        .server_reflection_info(stream::iter([list]))
        .await;
    let listed = format!("{:?}", listed.unwrap().into_inner().next().await);
    assert!(
        listed.contains("tapestry.v1.LedgerService")
            && listed.contains("tapestry.v1.EncoderService"),
        "{listed}"
    );

    let posts =
        vec![rpc::Post { time_seconds: 1_700_000_000, text: "The same on both sides".into() }];
    let encoder = Encoder::embedded().unwrap();
    for (local, rotation) in [
        (encoder.keyed(&[7; 32]), vec![7; 32]),
        (encoder.keyed_privately(&[7; 32]), [&[7; 32][..], &[1]].concat()),
    ] {
        let post = tapestry_encoder::Post { time: 1_700_000_000, text: &posts[0].text };
        let local = local.encode(&[post]).unwrap();
        let remote = EncoderServiceClient::new(channel.clone())
            .encode(rpc::EncodeRequest { posts: posts.clone(), rotation })
            .await
            .unwrap()
            .into_inner();
        assert_eq!(
            (&remote.model[..], &remote.vectors[0]),
            (&local[0].model.0[..], &local[0].bytes)
        );
    }
}
