//! What follows from a result starts before its worker has confirmed it, and is undone if the worker never does.
//!
//! The test plays the worker, and so decides the order of its messages.

use cutsweep_model::Status;
use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::returned::Cause;
use cutsweep_proto::worker_message::Body;
use cutsweep_proto::{
    Access, Assignment, CoordinatorMessage, Hello, Holdings, Leaving, Returned, Route, TrialResult,
    WorkerMessage,
};
use serde_json::{Value, json};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;

use crate::harness::{Sandbox, column, shell_sweep};

struct ScriptedWorker {
    outbox: UnboundedSender<WorkerMessage>,
    orders: tonic::Streaming<CoordinatorMessage>,
}

impl ScriptedWorker {
    async fn join(sandbox: &Sandbox) -> Self {
        let (outbox, outbound) = unbounded_channel();
        let access = Access::read(&sandbox.path("out")).unwrap();
        let hello = Hello {
            build: access.build.clone(),
            slots: 1,
            holdings: Some(Holdings::default()),
            ..Hello::default()
        };
        outbox.send(Body::Hello(hello).into()).unwrap();
        let mut client = access.connect(Route::Local).await.unwrap();
        let orders = client.work(UnboundedReceiverStream::new(outbound)).await.unwrap().into_inner();
        Self { outbox, orders }
    }

    fn send(&self, body: Body) {
        self.outbox.send(body.into()).unwrap();
    }

    async fn next_assignment(&mut self) -> Assignment {
        loop {
            if let Some(Order::Assignment(assignment)) = self.orders.message().await.unwrap().unwrap().body {
                return assignment;
            }
        }
    }

    /// Ends the next trial with this loss, and gives the result that would confirm that.
    async fn end_next(&mut self, loss: impl FnOnce(&Assignment) -> f64) -> TrialResult {
        let assignment = self.next_assignment().await;
        let result = TrialResult {
            metrics: format!(r#"{{"loss": {}}}"#, loss(&assignment)),
            trial_id: assignment.trial_id,
            limits: assignment.limits,
            status: Status::Ok.into(),
            started_at_micros: std::time::UNIX_EPOCH.elapsed().unwrap().as_micros() as i64,
            ..TrialResult::default()
        };
        self.send(Body::Ended(result.preview()));
        result
    }

    /// As a worker does whose job is signalled. It returns once the coordinator has read all.
    async fn hand_back_and_leave(mut self, unconfirmed: TrialResult) {
        self.send(Body::Leaving(Leaving {}));
        self.send(Body::Returned(Returned {
            trial_id: unconfirmed.trial_id,
            cause: Cause::Leaving.into(),
            ..Default::default()
        }));
        drop(self.outbox);
        while let Ok(Some(_)) = self.orders.message().await {}
    }
}

/// Each trial's loss is its last argument.
fn losses_of(argument: &str, keys: Value) -> String {
    shell_sweep(r#"echo "{\"loss\": $1}""#, &[argument], keys)
}

fn true_loss(assignment: &Assignment) -> f64 {
    let Some(cutsweep_proto::assignment::Task::Command(task)) = &assignment.task else { unreachable!() };
    cutsweep_model::Word::from(task.arguments.last().unwrap().clone()).fill("", "").parse().unwrap()
}

/// After `honest` trials, one is interrupted and reports a false loss. Two more run on the strength of that,
/// and are confirmed. Then a real worker finishes the run, whose rows must be those of an undisturbed one.
async fn assert_interruption_leaves_no_trace(sweep: &str, honest: usize, later_loss: fn(&Assignment) -> f64) {
    let sandbox = Sandbox::with_sweep(sweep);
    let coordinator = sandbox.serve();
    let mut worker = ScriptedWorker::join(&sandbox).await;
    for _ in 0..honest {
        let result = worker.end_next(true_loss).await;
        worker.send(Body::Result(result));
    }
    let interrupted = worker.end_next(|_| -1000.0).await;
    for _ in 0..2 {
        let result = worker.end_next(later_loss).await;
        worker.send(Body::Result(result));
    }
    worker.hand_back_and_leave(interrupted).await;
    sandbox.worker(1).finish().exits(0);
    let summary = coordinator.finish().exits(0);

    sandbox.run("run sweep.yaml --out undisturbed --slots 1").exits(0);
    let (rows, expected) = (sandbox.rows(), sandbox.table("undisturbed", "results"));
    for name in ["trial_id", "status", "loss"] {
        assert_eq!(column(&rows, name), column(&expected, name), "{name}");
    }
    summary.says(&format!("\n{} ok in", expected.len()));
    sandbox.run("run sweep.yaml --out out").exits(0).says("0 to run");
}

#[tokio::test]
async fn a_search_draws_from_an_unconfirmed_result_and_takes_the_draws_back() {
    let keys = json!({
        "parameters": {"x": {"from": 0, "to": 1}},
        "goal": {"minimize": "loss"},
        "sample": {"method": "tpe", "trials": 20, "parallel": 1},
    });
    assert_interruption_leaves_no_trace(&losses_of("{x}", keys), 12, true_loss).await;
}

#[tokio::test]
async fn a_point_gains_seeds_from_an_unconfirmed_result_and_loses_them_again() {
    let keys = json!({"seeds": {"min": 2, "max": 9, "until": {"metric": "loss", "within": 10}}});
    assert_interruption_leaves_no_trace(&losses_of("{seed}", keys), 1, true_loss).await;
}

#[tokio::test]
async fn sweeps_start_after_an_unconfirmed_result_and_what_they_gave_is_dropped() {
    let stages = [
        losses_of("1", json!({"name": "prepare"})),
        losses_of("2", json!({"name": "train", "after": "prepare"})),
        losses_of("3", json!({"name": "test", "after": "train", "seeds": 2})),
    ];
    assert_interruption_leaves_no_trace(&stages.join("\n---\n"), 0, |_| -1.0).await;
}
