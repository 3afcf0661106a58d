//! The report as HTML, for `report.html` and for the live page.

use std::collections::BTreeMap;

use cutsweep_model::Status;
use indexmap::{IndexMap, IndexSet};
use polars_core::prelude::PolarsResult;
use polars_lazy::prelude::{Expr, len, lit};
use serde::Serialize;
use serde_json::{Value, json};

use super::Exhibit;
use super::analysis::view::View;
use super::numbers::{rounded, shortened};
use crate::column::value_at;
use crate::document::{escape_json_for_html, render};
use crate::explore::cause;
use crate::query::{ROW, column, columns, read_counts, run};

/// The page stays light. The files in `tables/` and the Parquet files hold the rest.
const MAX_ROWS: usize = 150;
const MAX_PROBLEMS: usize = 20;
/// Of one sweep's distinct errors, only so many are told apart.
const MAX_ERRORS: usize = 10_000;
const MAX_HOSTS: usize = 50;
const LONGEST_TEXT: usize = 50_000;

#[derive(Default, Serialize)]
pub(super) struct Section {
    name: String,
    description: String,
    pipeline: String,
    pub warnings: Vec<String>,
    pub findings: IndexSet<String>,
    counts: [usize; 6],
    time: String,
    figures: Vec<Value>,
    tables: Vec<Value>,
}

impl Section {
    pub fn new(view: &View) -> Self {
        let info = view.info;
        let mut warnings: Vec<String> = info.conflicts.iter().take(MAX_PROBLEMS).cloned().collect();
        warnings.extend(
            (info.conflicts.len() > MAX_PROBLEMS)
                .then(|| format!("Merged results disagree in {} counts in all.", info.conflicts.len())),
        );
        warnings.extend(info.warnings.iter().cloned());
        Self {
            name: info.name.clone(),
            description: info.description.clone(),
            pipeline: info.pipeline.clone(),
            warnings,
            ..Self::default()
        }
    }

    pub fn add(&mut self, exhibit: &Exhibit, stem: String) {
        match exhibit {
            Exhibit::Figure(figure) => self.figures.push(json!({
                "title": figure.title.words,
                "svg": figure.svg,
                "marks": escape_json_for_html(&figure.spots),
                "notes": figure.notes,
                "stem": stem,
            })),
            Exhibit::Table(table) => {
                self.findings.extend(table.findings.iter().cloned());
                let (header, rows) = (
                    table.header(),
                    table
                        .shown_rows()
                        .take(MAX_ROWS)
                        .map(|row| row.iter().map(|cell| shortened(cell, 80)).collect::<Vec<_>>()),
                );
                let filter = |row| table.filter_of(row).map(|filter| escape_json_for_html(&json!(filter)));
                self.tables.push(json!({
                    "title": table.title(),
                    "header": header,
                    "numeric": Vec::from_iter((0..header.len()).map(|column| table.is_numeric(column))),
                    "rows": Vec::from_iter(rows),
                    "filters": Vec::from_iter((0..table.height().min(MAX_ROWS)).map(filter)),
                    "hidden": table.height().saturating_sub(MAX_ROWS),
                    "notes": table.notes,
                    "stem": stem,
                }));
            }
        }
    }
}

#[derive(Serialize)]
struct Problem {
    sweep: String,
    status: String,
    error: String,
    count: usize,
    trial: String,
    label: String,
}

#[derive(Default)]
pub(super) struct Page {
    sections: Vec<Section>,
    /// Trials that went wrong in the same way, but for numbers in their errors, are one entry.
    problems: IndexMap<[String; 3], Problem>,
    /// The trials of each host, CPU model and version.
    hosts: BTreeMap<[String; 3], usize>,
    /// The sweeps that each text and its settings gave.
    sources: IndexMap<(String, Vec<String>), Vec<String>>,
}

impl Page {
    pub fn add(&mut self, view: &View, mut section: Section) -> PolarsResult<()> {
        let is_pending = column("status").eq(lit(Status::Pending.word()));
        for (row, count) in counts(view, lit(true), &["status"])? {
            let status = view.shown("status", row);
            if let Some(place) = Status::ALL.iter().position(|known| known.word() == status) {
                section.counts[place] = count;
            }
        }
        const PLACE: [&str; 3] = ["host", "cpu_model", "version"];
        for (row, count) in counts(view, is_pending.clone().not(), &PLACE)? {
            *self.hosts.entry(PLACE.map(|name| view.shown(name, row))).or_default() += count;
        }
        let went_wrong = is_pending.not().and(column("status").neq(lit(Status::Ok.word())));
        for (row, count) in counts(view, went_wrong, &["status", "error"])?.into_iter().take(MAX_ERRORS) {
            self.add_problem(view, row, count);
        }
        let total = run(view.rows().select([view.numbers("wall_seconds").sum().alias("seconds")]))?;
        let seconds = value_at(&total, "seconds", 0).and_then(|total| total.number()).unwrap_or(0.0);
        section.time = match seconds {
            ..120.0 => format!("{} s", rounded(seconds)),
            ..7200.0 => format!("{} min", rounded(seconds / 60.0)),
            _ => format!("{} h", rounded(seconds / 3600.0)),
        };
        let text = view.info.text.chars().take(LONGEST_TEXT).collect();
        self.sources.entry((text, view.info.settings.clone())).or_default().push(section.name.clone());
        self.sections.push(section);
        Ok(())
    }

    /// Adds `count` trials that went wrong as the one in `row` did.
    fn add_problem(&mut self, view: &View, row: usize, count: usize) {
        let key = [view.info.name.clone(), view.shown("status", row), view.shown("error", row)];
        let [sweep, status, error] = key.map(|text| shortened(&text, 300));
        let problem =
            self.problems.entry([sweep.clone(), status.clone(), cause(&error)]).or_insert_with(|| {
                let label = shortened(&view.label(&[&view.swept[..], &["seed"]].concat(), row), 120);
                let trial = view.shown("trial_id", row).chars().take(12).collect();
                Problem { sweep, status, error: error.clone(), count: 0, trial, label }
            });
        problem.count += count;
        if problem.error != error {
            problem.error = cause(&error);
        }
    }

    pub fn html(&self) -> String {
        let mut problems: Vec<&Problem> = self.problems.values().collect();
        // Errors are alarms, and limits are findings.
        problems.sort_by_key(|problem| !["failed", "crashed"].contains(&problem.status.as_str()));
        let totals: [usize; 6] =
            std::array::from_fn(|status| self.sections.iter().map(|section| section.counts[status]).sum());
        let sources = self
            .sources
            .iter()
            .map(|((text, settings), names)| json!({"text": text, "settings": settings, "names": names}));
        let context = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "statuses": Status::ALL.map(Status::word),
            "totals": totals,
            "sections": self.sections,
            "problems": problems[..problems.len().min(MAX_PROBLEMS)],
            "more_problems": problems.len().saturating_sub(MAX_PROBLEMS),
            "hosts": Vec::from_iter(self.hosts.iter().take(MAX_HOSTS)),
            "more_hosts": self.hosts.len().saturating_sub(MAX_HOSTS),
            "sources": Vec::from_iter(sources),
        });
        render("report.html", include_str!("../../page/report.html"), &context)
    }
}

/// Among the rows that are `wanted`, the first with each combination of `keys`, and how many have it.
fn counts(view: &View, wanted: Expr, keys: &[&str]) -> PolarsResult<Vec<(usize, usize)>> {
    let keys = view.present(&[keys, &["sweep"]].concat());
    let groups = view.rows().filter(wanted).group_by_stable(columns(&keys));
    let found = run(groups.agg([column(ROW).first(), len().alias("\0count")]))?;
    Ok(read_counts(&found, ROW)?.into_iter().zip(read_counts(&found, "\0count")?).collect())
}
