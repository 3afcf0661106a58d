use std::collections::HashSet;

use cutsweep_model::{
    Needs, Proposal, Record, StartOrder, Status, SweepIndex, SweepInfo, TrialIndex, TrialKey, Value, Values,
};
use cutsweep_proto::TrialResult;

use super::*;

struct Fixture {
    folder: TempDir,
    store: Store,
}

fn id(number: u8) -> TrialId {
    TrialId([number; 16])
}

fn parameters() -> Values {
    let list = Value::List([Value::Real(3.1).with_spelling("3.10"), Value::Real(f64::INFINITY)].into());
    Values::from_iter([("list", Some(list)), ("nothing", None)])
}

impl Fixture {
    /// A store whose one sweep has the trials 0 and 1.
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let fixture = Self { store: Store::open_for_run(folder.path()).unwrap().0, folder };
        fixture.record_sweep(&[0, 1]);
        fixture
    }

    fn record_sweep(&self, trials: &[u8]) -> Recorded {
        let info = SweepInfo { name: "sweep".to_owned(), ..SweepInfo::default() };
        let proposal = |&number: &u8| Proposal {
            id: id(number),
            index: TrialIndex(number.into()),
            needs: Needs::default(),
            order: StartOrder::default(),
            seed_number: 0,
            models: None,
            cost: 0.0,
            sweep: SweepIndex(0),
            position: number.into(),
            pipeline: "command",
            seed: 0,
            parameters: parameters(),
        };
        let proposals = trials.iter().map(|number| (TrialKey((*number).into()), proposal(number)));
        let record = SweepRecord { path: "sweep.yaml".into(), info };
        let sweep = PlannedSweep {
            record,
            code: [].into(),
            watched: [].into(),
            mentioned: None,
            is_part_of_file: false,
        };
        self.store.replace_sweeps(&[sweep], proposals).unwrap()
    }

    fn store_result(&self, trial: u32, metrics: &str) {
        let result =
            TrialResult { status: Status::Ok.into(), metrics: metrics.to_owned(), ..TrialResult::default() };
        let accepted = Accepted::new(result, Arc::default());
        let change = Change::Result {
            rerun: Default::default(),
            trial: TrialKey(trial),
            id: id(trial as u8),
            index: None,
            accepted,
            attempts: 1,
        };
        self.store.commit(&[change], Durability::Kill).unwrap();
    }

    fn read<T>(&self, selection: Selection, part: impl Fn(Record) -> T) -> Result<Vec<T>> {
        let mut rows = self.store.rows(selection);
        let mut parts = Vec::new();
        while rows.read_page(|row| parts.push(part(row)))? {}
        Ok(parts)
    }
}

#[test]
fn values_come_back_with_their_spellings_and_nulls() {
    let fixture = Fixture::new();
    fixture.store_result(0, &Values::from_iter([("loss", Some(Value::Real(f64::NAN)))]).encode());
    let rows =
        fixture.read(Selection::Current, |row| (row.parameters, row.outcome.map(|outcome| outcome.metrics)));
    let [(stored, Some(metrics)), (_, None)] = &rows.unwrap()[..] else { panic!("one result of two trials") };
    assert_eq!(format!("{stored:?}"), format!("{:?}", parameters()));
    assert!(metrics.get("loss").unwrap().number().unwrap().is_nan());
}

#[test]
fn damaged_json_is_an_error_that_names_its_place() {
    let trial = id(0);
    for (table, column, place) in [
        ("members", "parameters", format!("the parameters of trial {trial}")),
        ("results", "metrics", format!("the metrics of trial {trial}")),
        ("results", "layers", format!("the layers of trial {trial}")),
        ("results", "steps", format!("the curve of trial {trial}")),
        ("results", "status", "a result's status".to_owned()),
        ("sweeps", "definition", "the sweep `sweep`".to_owned()),
    ] {
        let fixture = Fixture::new();
        fixture.store_result(0, "{}");
        fixture
            .store
            .with(|db| db.execute(&format!("UPDATE {table} SET {column} = '{{\"a\": '"), []))
            .unwrap();
        let error =
            fixture.store.sweeps().and_then(|_| fixture.read(Selection::Current, |_| ())).unwrap_err();
        assert!(matches!(error, StoreError::Unusable(..)) && error.to_string().contains(&place), "{error}");
    }
}

#[test]
fn a_result_that_cannot_be_decoded_is_stored_as_a_failure() {
    let fixture = Fixture::new();
    fixture.store_result(0, "[1, 2");
    assert_eq!(
        fixture.read(Selection::Current, |row| row.status()).unwrap(),
        [Status::Failed, Status::Pending]
    );
}

#[test]
fn an_edit_drops_a_trial_and_keeps_its_result_to_carry_over() {
    let fixture = Fixture::new();
    fixture.store_result(0, r#"{"loss": 2}"#);
    assert_eq!(fixture.record_sweep(&[1, 2]).dropped, 1);
    assert_eq!(fixture.read(Selection::Dropped, |row| row.id).unwrap(), [id(0)]);
    let before = fixture.store.version_before("sweep", &[id(1), id(2)].into()).unwrap();
    assert_eq!(
        Vec::from_iter(before.trials.iter().map(|trial| (trial.id, trial.status))),
        [(id(0), Status::Ok)]
    );

    let carried = CarriedOver { from: id(0), to: id(2), parameters: parameters() };
    fixture.store.carry_over(&[carried], &HashSet::new()).unwrap();
    assert_eq!(fixture.read(Selection::Current, |row| row.status()).unwrap(), [Status::Pending, Status::Ok]);
}

#[test]
fn a_store_that_is_held_cannot_be_opened_but_a_copy_of_it_can() {
    let fixture = Fixture::new();
    assert!(matches!(Store::open(fixture.folder.path()), Err(StoreError::Busy(_))));
    assert_eq!(Store::open_copy(fixture.folder.path()).unwrap().counts().unwrap().pending, 2);
}
