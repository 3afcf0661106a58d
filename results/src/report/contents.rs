//! What a report's page shows, as plain data.

use std::collections::BTreeMap;

use cutsweep_model::columns::SHARED_TRAINING_SECONDS;
use cutsweep_model::{Status, failure};
use indexmap::{IndexMap, IndexSet};
use polars_core::prelude::PolarsResult;
use polars_lazy::prelude::{Expr, len, lit};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::Exhibit;
use super::analysis::view::{HAS_ENDED, View};
use crate::column::{InternalColumn, internal, value_at};
use crate::files::tables::{CODE, ORIGIN};
use crate::query::{ROW, column, columns, read_counts, run};
use cutsweep_model::numbers::{rounded, shortened};

/// The page stays light. The files in `tables/` and the Parquet files hold the rest.
const MAX_ROWS: usize = 150;
const MAX_CONFLICTS: usize = 20;
/// The most distinct errors of one sweep that are read.
const MAX_ERRORS: usize = 10_000;
const MAX_DEFINITION_LENGTH: usize = 50_000;

#[derive(Default, Serialize)]
pub struct Contents {
    sections: Vec<Section>,
    /// The number of trials with each status, in the order of [`Status::ALL`].
    totals: [usize; Status::ALL.len()],
    /// By sweep, status and [`failure::pattern`].
    #[serde(serialize_with = "errors_first")]
    problems: IndexMap<[String; 3], Problem>,
    /// The number of trials for each host, CPU model and version.
    #[serde(serialize_with = "as_pairs")]
    hosts: BTreeMap<[String; 3], usize>,
    /// The same for each sweep, code and commit.
    #[serde(serialize_with = "as_pairs")]
    code: BTreeMap<[String; 3], usize>,
    /// The same for each sweep, command of `record` and output.
    #[serde(serialize_with = "as_pairs")]
    records: BTreeMap<[String; 3], usize>,
    definitions: Vec<Definition>,
}

/// One sweep's part of the report.
#[derive(Default, Serialize)]
pub(super) struct Section {
    name: String,
    description: String,
    pipeline: String,
    pub warnings: Vec<String>,
    pub findings: IndexSet<String>,
    counts: [usize; Status::ALL.len()],
    time: String,
    figures: Vec<ShownFigure>,
    tables: Vec<ShownTable>,
}

#[derive(Serialize)]
struct ShownFigure {
    title: String,
    stem: String,
    svg: Option<String>,
    marks_json: String,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct ShownTable {
    title: String,
    stem: String,
    header: Vec<String>,
    is_numeric: Vec<bool>,
    /// Each row's cells, and the filter that selects its trials, as JSON.
    rows: Vec<(Vec<String>, Option<String>)>,
    hidden_rows: usize,
    notes: Vec<String>,
}

/// Trials that went wrong in the same way, and the first of them.
#[derive(Serialize)]
struct Problem {
    sweep: String,
    status: String,
    error: String,
    count: usize,
    trial: String,
    label: String,
}

/// A sweep file's text and its `--set` arguments, with the names of the sweeps that they gave.
#[derive(Serialize)]
struct Definition {
    text: String,
    settings: Vec<String>,
    names: Vec<String>,
}

/// An error needs the reader's attention more than a limit that was hit.
fn errors_first<S: Serializer>(
    problems: &IndexMap<[String; 3], Problem>,
    output: S,
) -> Result<S::Ok, S::Error> {
    let mut problems: Vec<&Problem> = problems.values().collect();
    problems.sort_by_key(|problem| !["failed", "crashed"].contains(&problem.status.as_str()));
    output.collect_seq(problems)
}

fn as_pairs<S: Serializer>(hosts: &BTreeMap<[String; 3], usize>, output: S) -> Result<S::Ok, S::Error> {
    output.collect_seq(hosts)
}

impl Section {
    pub fn new(view: &View) -> Self {
        let info = view.info;
        let mut warnings: Vec<String> = info.conflicts.iter().take(MAX_CONFLICTS).cloned().collect();
        if info.conflicts.len() > MAX_CONFLICTS {
            warnings.push(format!("Merged results disagree in {} counts in all.", info.conflicts.len()));
        }
        warnings.extend(info.warnings.iter().cloned());
        Self {
            name: info.name.clone(),
            description: info.description.clone(),
            pipeline: info.pipeline.clone(),
            warnings,
            findings: view.doubts.sentences.iter().cloned().collect(),
            ..Self::default()
        }
    }

    pub fn add(&mut self, exhibit: &Exhibit, stem: String, note_on_files: Option<String>) {
        let with_note = |notes: &[String]| notes.iter().cloned().chain(note_on_files).collect();
        match exhibit {
            Exhibit::Figure(figure) => self.figures.push(ShownFigure {
                title: figure.title.words.clone(),

                stem,
                svg: figure.svg.clone(),
                marks_json: figure.tooltips.to_string(),
                notes: with_note(&figure.notes),
            }),
            Exhibit::Table(table) => {
                self.findings.extend(table.findings.iter().cloned());
                let mut rows = Vec::new();
                for (row, cells) in table.shown_rows().take(MAX_ROWS).enumerate() {
                    let cells = cells.iter().map(|cell| shortened(cell, 80)).collect();
                    rows.push((cells, table.filter_of(row).map(|filter| json!(filter).to_string())));
                }
                self.tables.push(ShownTable {
                    title: table.title().to_owned(),
                    stem,
                    header: table.header(),
                    is_numeric: table.numeric_columns().collect(),
                    rows,
                    hidden_rows: table.height().saturating_sub(MAX_ROWS),
                    notes: with_note(&table.footnotes()),
                });
            }
        }
    }
}

impl Contents {
    /// How many trials had ended. One that two sweeps share counts for each.
    pub fn ended(&self) -> usize {
        Status::ALL
            .iter()
            .zip(self.totals)
            .filter(|(status, _)| **status != Status::Pending)
            .map(|(_, count)| count)
            .sum()
    }

    pub(super) fn add(&mut self, view: &View, mut section: Section) -> PolarsResult<()> {
        let is_pending = column("status").eq(lit(Status::Pending.word()));
        for (row, count) in counts(view, lit(true), &["status"])? {
            let status = view.shown("status", row);
            if let Some(place) = Status::ALL.iter().position(|known| known.word() == status) {
                section.counts[place] = count;
                self.totals[place] += count;
            }
        }
        const MACHINE: [&str; 3] = ["host", "cpu_model", "version"];
        for (row, count) in counts(view, is_pending.not(), &MACHINE)? {
            *self.hosts.entry(MACHINE.map(|name| view.shown(name, row))).or_default() += count;
        }
        self.add_origins(view)?;
        let went_wrong = column(HAS_ENDED).and(column("status").neq(lit(Status::Ok.word())));
        for (row, count) in counts(view, went_wrong, &["status", "error"])?.into_iter().take(MAX_ERRORS) {
            self.add_problem(view, row, count);
        }
        let spent = view.numbers("wall_seconds").sum() - view.numbers(SHARED_TRAINING_SECONDS).sum();
        let total = run(view.rows().select([spent.alias("seconds")]))?;
        let seconds = value_at(&total, "seconds", 0).and_then(|total| total.number()).unwrap_or(0.0);
        section.time = match seconds {
            ..120.0 => format!("{} s", rounded(seconds)),
            ..7200.0 => format!("{} min", rounded(seconds / 60.0)),
            _ => format!("{} h", rounded(seconds / 3600.0)),
        };
        let text: String = view.info.text.chars().take(MAX_DEFINITION_LENGTH).collect();
        let settings = view.info.settings.clone();
        match self.definitions.iter_mut().find(|known| known.text == text && known.settings == settings) {
            Some(known) => known.names.push(section.name.clone()),
            None => self.definitions.push(Definition { text, settings, names: vec![section.name.clone()] }),
        }
        self.sections.push(section);
        Ok(())
    }

    fn add_origins(&mut self, view: &View) -> PolarsResult<()> {
        let (sweep, origin) = (&view.info.name, ORIGIN.map(InternalColumn::name));
        let keys = Vec::from_iter(origin.into_iter().filter(|name| view.has(name)));
        for (row, count) in counts(view, view.texts(CODE.name()).is_not_null(), &keys)? {
            let [code, commit] = origin.map(|name| view.shown(name, row));
            self.code.insert([sweep.clone(), code, commit], count);
        }
        for name in view.info.recorded() {
            for (row, count) in counts(view, view.texts(name).is_not_null(), &[name])? {
                self.records.insert([sweep.clone(), name.to_owned(), view.shown(name, row)], count);
            }
        }
        Ok(())
    }

    /// Adds `count` trials that went wrong as the one in `row` did.
    fn add_problem(&mut self, view: &View, row: usize, count: usize) {
        let key = [view.info.name.clone(), view.shown("status", row), view.shown("error", row)];
        let pattern = failure::pattern(&key[2]);
        let [sweep, status, error] = key.map(|text| shortened(&text, 400));
        let problem = self.problems.entry([sweep.clone(), status.clone(), pattern]).or_insert_with(|| {
            let label =
                shortened(&view.label(&[&view.swept[..], &["seed"]].concat(), row, str::to_owned), 120);
            let trial = view.shown("trial_id", row).chars().take(12).collect();
            Problem { sweep, status, error, count: 0, trial, label }
        });
        problem.count += count;
    }
}

/// Among the rows that are `wanted`, the first with each combination of `keys`, and how many have it.
fn counts(view: &View, wanted: Expr, keys: &[&str]) -> PolarsResult<Vec<(usize, usize)>> {
    const COUNT: InternalColumn = internal!("count");
    let keys = view.present(&[keys, &["sweep"]].concat());
    let groups = view.rows().filter(wanted).group_by_stable(columns(&keys));
    let found = run(groups.agg([column(ROW).first(), len().alias(COUNT)]))?;
    Ok(read_counts(&found, ROW)?.into_iter().zip(read_counts(&found, COUNT)?).collect())
}
