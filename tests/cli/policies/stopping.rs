//! A source that ends trials by their curves. The coordinator runs within the test, and the worker is a real one.

use std::error::Error;
use std::sync::Arc;

use cutsweep_coordinator::{Coordinator, Listen, Options, Output, Purpose, Scope, Workload};
use cutsweep_model::{
    Decision, Gate, Group, Observation, Proposal, Resources, Retraction, Retry, SweepIndex, TrialId,
    TrialSource, Values,
};
use cutsweep_proto::{PageRequest, Refusal};
use cutsweep_run::{BUILD, PlanTasks, Request};
use cutsweep_store::Store;
use cutsweep_sweeps::PlanSource;
use serde_json::json;

use crate::harness::{Sandbox, column, shell_sweep};

/// A grid whose trials are stopped once they report a loss above 1.
struct StopsHighLosses(PlanSource);

impl TrialSource for StopsHighLosses {
    fn propose(&mut self) -> Option<Proposal> {
        self.0.propose()
    }

    fn on_steps(&mut self, _: TrialId, rows: &[Values], _: bool) -> Decision {
        let is_high = |row: &Values| row.get("loss").and_then(|loss| loss.number()) > Some(1.0);
        if rows.iter().any(is_high) { Decision::Stop } else { Decision::Continue }
    }

    fn is_adaptive(&self) -> bool {
        false
    }

    fn observe(&mut self, _: &Observation) {}

    fn preview(&mut self, _: &Observation) {}

    fn withdraw(&mut self, _: TrialId) -> Vec<Retraction> {
        Vec::new()
    }

    fn on_workers(&mut self, _: &[Resources]) {}

    fn still_to_come(&self, _: SweepIndex) -> usize {
        0
    }

    fn take_gates(&mut self) -> Vec<(Group, Gate)> {
        Vec::new()
    }

    fn warnings(&self) -> Vec<(String, String)> {
        Vec::new()
    }
}

struct NoOutput;

impl Output for NoOutput {
    fn write_results(&self, _: Scope) -> Result<(), Box<dyn Error + Send + Sync>> {
        Ok(())
    }

    fn answer_page(&self, _: &PageRequest) -> Result<Vec<u8>, Refusal> {
        unreachable!("no page is open")
    }

    fn notice(&self, _: &str) {}
}

async fn run_to_the_end(sandbox: &Sandbox) {
    let folder = sandbox.path("out");
    std::fs::create_dir(&folder).unwrap();
    let request = Request {
        files: vec![sandbox.path("sweep.yaml")],
        folder: folder.clone(),
        settings: Vec::new(),
        retry: Retry::Never,
        rerun: Vec::new(),
        carry_over: None,
    };
    let plan = Arc::new(request.plan(&[]).unwrap());
    let (store, _) = Store::open_for_run(&folder).unwrap();
    let (tasks, sweeps) = PlanTasks::new(plan.clone(), &store, &[]).unwrap();
    let workload = Workload {
        sweeps,
        source: Box::new(StopsHighLosses(PlanSource::new(plan.clone(), Retry::Never))),
        tasks: Arc::new(tasks),
        output: Arc::new(NoOutput),
    };
    let options = Options {
        purpose: Purpose::Run,
        folder,
        listen: Listen { address: Listen::LOOPBACK, advertise: None },
        expects_workers: true,
        launcher: None,
        hosts: None,
        retry: Retry::Never,
        build: BUILD,
    };
    let coordinator = Coordinator::start(store, workload, options).unwrap();
    let _worker = sandbox.worker(3);
    coordinator.run().await.unwrap();
}

#[test]
fn a_stopped_trial_keeps_its_curve_even_if_it_has_to_be_killed() {
    let script =
        r#"test $1 = 3 && trap '' TERM; echo "{\"epoch\": 1, \"loss\": $1}"; test $1 = 1 || sleep 600"#;
    let rest = json!({"parameters": {"x": [1, 2, 3]}, "step": "epoch"});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{x}"], rest));
    tokio::runtime::Runtime::new().unwrap().block_on(run_to_the_end(&sandbox));

    assert_eq!(column(&sandbox.rows(), "status"), json!(["ok", "stopped", "stopped"]));
    assert_eq!(column(&sandbox.rows(), "loss"), json!([1, 2, 3]));
    assert_eq!(column(&sandbox.table("out", "steps"), "loss"), json!([1, 2, 3]));
    sandbox.assert_no_process_is_left();
}
