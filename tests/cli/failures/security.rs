//! Who may call a coordinator, and what it makes of nonsense.

use std::os::unix::fs::PermissionsExt;

use cutsweep_proto::worker_message::Body;
use cutsweep_proto::{Access, Hello, Route};
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::harness::{access, assert_undisturbed, gated};

#[test]
fn a_wrong_token_or_certificate_is_refused_and_secrets_stay_in_their_files() {
    let (sandbox, stranger) = (gated(), gated());
    let (coordinator, _other) = (sandbox.serve(), stranger.serve());
    let own = access(&sandbox);
    assert!(own["address"].as_str().unwrap().starts_with("127.0.0.1:"));
    for (key, cause) in
        [("token", "token is missing or is not this run's"), ("certificate", "does not have the certificate")]
    {
        let mut wrong = own.clone();
        wrong[key] = access(&stranger)[key].clone();
        sandbox.write("wrong.json", wrong.to_string());
        sandbox.run("worker --join wrong.json").exits(1).says(cause);
    }
    assert!(!sandbox.path("starts").exists());
    sandbox.write("go", "");
    sandbox.worker(2).finish().exits(0);
    coordinator.finish().exits(0);
    assert_undisturbed(&sandbox);

    let token = own["token"].as_str().unwrap();
    for entry in
        ["", "out"].into_iter().flat_map(|folder| std::fs::read_dir(sandbox.path(folder)).unwrap()).flatten()
    {
        let text = String::from_utf8_lossy(&std::fs::read(entry.path()).unwrap_or_default()).into_owned();
        if (text.contains(token) || text.contains("PRIVATE KEY")) && entry.file_name() != "wrong.json" {
            assert!(
                ["access.json", ".identity.json"].contains(&entry.file_name().to_str().unwrap()),
                "{entry:?}"
            );
            assert_eq!(entry.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        }
    }
}

/// Opens a worker's stream with these messages, and reads it to its end.
async fn converse(access: &Access, messages: Vec<Body>) -> Result<(), cutsweep_proto::Refusal> {
    let mut client = access.connect(Route::Local).await.unwrap();
    let mut answers = client
        .work(tokio_stream::iter(messages.into_iter().map(cutsweep_proto::WorkerMessage::from)))
        .await?
        .into_inner();
    while answers.message().await?.is_some() {}
    Ok(())
}

#[tokio::test]
async fn other_versions_and_nonsense_are_refused_and_harm_nothing() {
    let sandbox = gated();
    let coordinator = sandbox.serve();
    let access = Access::read(&sandbox.path("out/access.json")).unwrap();
    let hello = Hello { build: access.build.clone(), slots: 1, ..Hello::default() };
    for (first, cause) in [
        (Body::Hello(Hello { build: "chm 1, bnb 1, command 1".into(), ..hello.clone() }), &*access.build),
        (Body::Hello(Hello { build: String::new(), ..hello.clone() }), "Install that build"),
        (Body::Hello(Hello { slots: u32::MAX, ..hello.clone() }), "slots"),
        (
            Body::Hello(Hello { build: "x".repeat(cutsweep_proto::MAX_MESSAGE_BYTES), ..hello.clone() }),
            "too large",
        ),
        (Body::Leaving(cutsweep_proto::Leaving {}), "must be a Hello"),
    ] {
        let refusal = converse(&access, vec![first]).await.unwrap_err();
        assert!(refusal.message().contains(cause), "{refusal}");
    }
    let holdings = cutsweep_proto::Holdings {
        running: vec![vec![], vec![7; 16]],
        finished: vec![vec![1; 99]],
        running_millis: vec![u64::MAX; 3],
        ..Default::default()
    };
    let nonsense = vec![
        Body::Hello(Hello { millis_left: Some(u64::MAX), holdings: Some(holdings.clone()), ..hello.clone() }),
        Body::Hello(hello),
        Body::Heartbeat(holdings),
        Body::Result(cutsweep_proto::TrialResult {
            trial_id: vec![1],
            status: 99,
            wall_seconds: Some(f64::NAN),
            ..Default::default()
        }),
        Body::Returned(cutsweep_proto::Returned { trial_id: vec![7; 16], cause: -1, ..Default::default() }),
        Body::Leaving(cutsweep_proto::Leaving {}),
    ];
    converse(&access, nonsense).await.unwrap();

    let (channel, token) = access.channel(Route::Local).await.unwrap();
    let request = || HealthCheckRequest { service: "cutsweep.v1.Coordinator".into() };
    assert_eq!(
        HealthClient::new(channel.clone()).check(request()).await.unwrap_err().code(),
        Code::Unauthenticated
    );
    let health = HealthClient::with_interceptor(channel, token).check(request()).await.unwrap();
    assert_eq!(health.into_inner().status(), ServingStatus::Serving);

    sandbox.write("go", "");
    sandbox.worker(2).finish().exits(0);
    coordinator.finish().exits(0);
    assert_undisturbed(&sandbox);
}
