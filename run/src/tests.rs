//! Runs whose results are put into the store by hand, so that no process has to start.

use std::sync::Arc;

use cutsweep_coordinator::Tasks;
use cutsweep_model::{Piece, Retry, Status, TrialIndex, TrialKey, TrialSource, Word};
use cutsweep_proto::{TrialResult, assignment};
use cutsweep_store::{Accepted, Change, Durability, Store};
use cutsweep_sweeps::PlanSource;
use parking_lot::Mutex;

use super::*;
use crate::tasks::PlanTasks;

const SWEEP: &str = "{pipeline: command, command: [sh, train.sh, '{x}'], parameters: {x: [1, 2, 3]}}";

struct Study {
    folder: tempfile::TempDir,
    said: Mutex<String>,
}

impl Console for Study {
    fn say(&self, message: &str) {
        self.said.lock().push_str(message);
    }

    fn warn(&self, _: &str, warning: &str) {
        self.say(warning);
    }

    fn show_progress(&self, _: &RunStatus) {}
}

impl Study {
    fn new(sweep: &str) -> Self {
        let study = Self { folder: tempfile::tempdir().unwrap(), said: Mutex::default() };
        study.write("sweep.yaml", sweep);
        study.write("train.sh", "true");
        study
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
    }

    fn request(&self) -> Request {
        Request {
            files: vec![self.folder.path().join("sweep.yaml")],
            folder: self.folder.path().to_owned(),
            settings: Vec::new(),
            sweeps: Vec::new(),
            reuse: Vec::new(),
            retry: Retry::Never,
            rerun: Vec::new(),
            carry_over: None,
        }
    }

    /// Records the sweep in a new store, with these statuses for its first trials.
    fn finish(&self, statuses: &[Status]) {
        let plan = Arc::new(self.request().plan(&[]).unwrap());
        let (store, _) = Store::open_for_run(self.folder.path()).unwrap();
        let mut source = PlanSource::new(plan.clone(), Retry::Never);
        let proposals = (0..).map(TrialKey).zip(std::iter::from_fn(|| source.propose()));
        store
            .replace_sweeps(&PlanTasks::new(plan.clone(), &store, &self.request()).unwrap().1, proposals)
            .unwrap();
        for (trial, &status) in (0..).map(TrialKey).zip(statuses) {
            let result = TrialResult {
                status: status.into(),
                metrics: r#"{"y": 1}"#.into(),
                ..TrialResult::default()
            };
            let accepted = Accepted::new(result, Arc::default());
            let change = Change::Result {
                rerun: Default::default(),
                trial,
                index: None,
                accepted,
                attempts: 1,
                id: plan.trials()[trial.0 as usize].id,
            };
            store.commit(&[change], Durability::Kill).unwrap();
        }
    }

    async fn reused(&self, request: Request) -> anyhow::Result<usize> {
        Ok(Preview::new(&request, request.plan(&[])?, self).await?.reused)
    }
}

#[tokio::test]
async fn a_preview_counts_what_a_run_would_reuse() {
    let study = Study::new(SWEEP);
    assert_eq!(study.reused(study.request()).await.unwrap(), 0);
    study.finish(&[Status::Ok, Status::Failed]);
    assert_eq!(study.reused(study.request()).await.unwrap(), 2);
    assert_eq!(study.reused(Request { retry: Retry::Failed, ..study.request() }).await.unwrap(), 1);
    assert_eq!(study.reused(Request { rerun: vec!["x=1".into()], ..study.request() }).await.unwrap(), 1);
}

#[tokio::test]
async fn results_are_carried_over_only_to_trials_with_the_assumed_value() {
    let study = Study::new(SWEEP);
    study.finish(&[Status::Ok; 3]);
    study.write(
        "sweep.yaml",
        &SWEEP.replace("'{x}'", "'{x}', '{z}'").replace("{x: [", "{z: [0.5, 1.0], x: ["),
    );
    let assuming = |text: &str| Request { carry_over: Some(vec![text.to_owned()]), ..study.request() };
    assert_eq!(study.reused(study.request()).await.unwrap(), 0);
    assert_eq!(study.reused(assuming("z=1")).await.unwrap(), 3);
    assert!(study.said.lock().contains("would keep 3 results"));
    assert!(study.reused(assuming("z=7")).await.unwrap_err().is::<BadInput>());
}

#[test]
fn a_task_leaves_the_folder_and_the_slot_to_its_worker() {
    let study = Study::new(
        "{pipeline: command, command: [sh, '{trial_dir}/{slot}', '{x}'], parameters: {x: '{slot}'}}",
    );
    let (store, _) = Store::open_for_run(study.folder.path()).unwrap();
    let (tasks, _) =
        PlanTasks::new(Arc::new(study.request().plan(&[]).unwrap()), &store, &study.request()).unwrap();
    let assignment::Task::Command(task) = tasks.task(TrialIndex(0)).task else { panic!("a command") };
    let arguments: Vec<Word> = task.arguments.into_iter().map(Word::from).collect();
    assert_eq!(arguments[1].0, [Piece::TrialDir, Piece::Text("/".into()), Piece::Slot]);
    assert_eq!(arguments[2].0, [Piece::Text("{slot}".into())]);
}
