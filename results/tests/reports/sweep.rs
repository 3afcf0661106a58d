//! A sweep whose trials a test gives, and its report.

use std::collections::HashMap;

use cutsweep_model::{ColumnInfo, Outcome, Record, Status, SweepInfo, TrialId};
use cutsweep_results::{Feed, SweepFrames, Table, write_report};
use serde_json::{Value, json};

pub struct Trial {
    pub parameters: Value,
    pub seed: i64,
    pub status: Status,
    pub metrics: Value,
}

pub fn ok(parameters: Value, seed: usize, metrics: Value) -> Trial {
    Trial { parameters, seed: seed as i64, status: Status::Ok, metrics }
}

/// A user's program with these parameters. `rest` has further fields of its description.
pub fn program(parameters: &[&str], rest: Value) -> SweepInfo {
    SweepInfo {
        pipeline: "command".into(),
        axes: parameters.iter().map(|&name| name.into()).collect(),
        parameters: parameters.iter().map(|&name| ColumnInfo::named(name)).collect(),
        ..serde_json::from_value(rest).unwrap()
    }
}

pub fn values(json: &Value) -> cutsweep_model::Values {
    serde_json::from_value(json.clone()).unwrap()
}

/// The metric `wall` stands for the trial's own time.
pub fn frames(info: SweepInfo, trials: &[Trial]) -> SweepFrames {
    let mut feed = Feed::new(SweepInfo { name: "s".into(), ..info });
    for (position, trial) in (0_i64..).zip(trials) {
        let mut metrics = trial.metrics.clone();
        let wall_seconds = metrics.as_object_mut().unwrap().remove("wall").unwrap_or(json!(1.0)).as_f64();
        let (metrics, parameters) = (values(&metrics), values(&trial.parameters));
        let ending = cutsweep_model::Ending { status: trial.status, ..Default::default() };
        let outcome = Some(Outcome { ending, metrics, wall_seconds, ..Outcome::default() });
        let id = TrialId(i128::from(position).to_le_bytes());
        feed.push(&Record { position, id, seed: trial.seed, parameters, outcome, ..Record::default() }, None);
    }
    feed.frames().unwrap()
}

pub struct Report {
    folder: tempfile::TempDir,
    contents: Value,
    /// Its first table.
    pub table: Table,
}

impl Report {
    pub fn of(info: SweepInfo, trials: &[Trial]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut report = write_report(&[frames(info, trials)], folder.path(), |_, _, _| Ok(())).unwrap();
        Self { folder, contents: json!(report.contents), table: report.summaries.remove(0).1 }
    }

    pub fn rows(&self) -> Vec<String> {
        self.table.shown_rows().map(|row| row.join("|")).collect()
    }

    pub fn read(&self, name: &str) -> String {
        let written = || std::fs::read_to_string(self.folder.path().join(".report-files")).unwrap();
        std::fs::read_to_string(self.folder.path().join(name))
            .unwrap_or_else(|_| panic!("no {name} in {}", written()))
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.folder.path().join(name)).unwrap()
    }

    /// The rows of `tables/s-STEM.csv`.
    pub fn csv(&self, stem: &str) -> Vec<HashMap<String, String>> {
        let text = self.read(&format!("tables/s-{stem}.csv"));
        csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
    }

    /// The texts of `figures/s-STEM.svg`.
    pub fn labels(&self, stem: &str) -> Vec<String> {
        let svg = self.read(&format!("figures/s-{stem}.svg"));
        svg.split("<text")
            .skip(1)
            .map(|text| text.split(['>', '<']).nth(1).unwrap().trim().to_owned())
            .collect()
    }

    /// Every text in the report's contents, one a line.
    pub fn text(&self) -> String {
        texts_in(&self.contents).join("\n")
    }

    #[track_caller]
    pub fn says(&self, wanted: &str) -> &Self {
        let text = self.text();
        assert!(text.contains(wanted), "no `{wanted}` in {text}");
        self
    }
}

fn texts_in(value: &Value) -> Vec<&str> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(items) => items.iter().flat_map(texts_in).collect(),
        Value::Object(fields) => fields.values().flat_map(texts_in).collect(),
        _ => Vec::new(),
    }
}
