//! `report.html`: one file with no script and no link to the network.

use std::collections::BTreeMap;
use std::io::{self, Write};

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Value, json};

use super::Exhibit;
use super::analysis::view::View;
use super::numbers::{rounded, shortened};
use cutsweep_model::Status;

/// The page stays light. The files in `tables/` and the Parquet files hold the rest.
const MOST_ROWS: usize = 150;
const MOST_PROBLEMS: usize = 20;
const MOST_HOSTS: usize = 50;
const LONGEST_TEXT: usize = 50_000;

#[derive(Default, Serialize)]
pub(super) struct Section {
    name: String,
    description: String,
    pipeline: String,
    pub warnings: Vec<String>,
    counts: [usize; 6],
    time: String,
    figures: Vec<Value>,
    tables: Vec<Value>,
}

impl Section {
    pub fn new(view: &View) -> Self {
        let info = view.info;
        let mut warnings: Vec<String> = info.conflicts.iter().take(MOST_PROBLEMS).cloned().collect();
        warnings.extend(
            (info.conflicts.len() > MOST_PROBLEMS)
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
            Exhibit::Figure(figure) => self
                .figures
                .push(json!({"title": figure.title, "svg": figure.svg, "notes": figure.notes, "stem": stem})),
            Exhibit::Table(table) => {
                let rows = table
                    .shown_rows()
                    .take(MOST_ROWS)
                    .map(|row| row.iter().map(|cell| shortened(cell, 80)).collect::<Vec<_>>());
                self.tables.push(json!({
                    "title": table.title,
                    "header": table.header,
                    "numeric": Vec::from_iter((0..table.header.len()).map(|column| table.is_numeric(column))),
                    "rows": Vec::from_iter(rows),
                    "hidden": table.height().saturating_sub(MOST_ROWS),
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
    /// Trials that went wrong in the same way are one entry.
    problems: IndexMap<[String; 3], Problem>,
    /// The trials of each host, CPU model and version.
    hosts: BTreeMap<[String; 3], usize>,
    /// The sweeps that each text and its settings gave.
    sources: IndexMap<(String, Vec<String>), Vec<String>>,
}

impl Page {
    pub fn add(&mut self, view: &View, mut section: Section) {
        let mut hosts = BTreeMap::<[&str; 3], usize>::new();
        let mut seconds = 0.0;
        for row in 0..view.len() {
            let text = |column| view.text(column, row).unwrap_or_default();
            let status = text("status");
            Status::ALL
                .map(Status::word)
                .iter()
                .zip(&mut section.counts)
                .for_each(|(known, count)| *count += usize::from(*known == status));
            if status == "pending" {
                continue;
            }
            seconds += view.number("wall_seconds", row).unwrap_or(0.0);
            *hosts.entry(["host", "cpu_model", "version"].map(text)).or_default() += 1;
            if status != "ok" && self.problems.len() < 10_000 {
                let [sweep, status, error] =
                    [&view.info.name, status, text("error")].map(|text| shortened(text, 300));
                let problem = self
                    .problems
                    .entry([sweep.clone(), status.clone(), error.clone()])
                    .or_insert_with(|| {
                        let label = shortened(&view.label(&[&view.swept[..], &["seed"]].concat(), row), 120);
                        Problem {
                            sweep,
                            status,
                            error,
                            count: 0,
                            trial: text("trial_id").chars().take(12).collect(),
                            label,
                        }
                    });
                problem.count += 1;
            }
        }
        hosts
            .into_iter()
            .for_each(|(host, count)| *self.hosts.entry(host.map(String::from)).or_default() += count);
        section.time = match seconds {
            ..120.0 => format!("{} s", rounded(seconds)),
            ..7200.0 => format!("{} min", rounded(seconds / 60.0)),
            _ => format!("{} h", rounded(seconds / 3600.0)),
        };
        let text = view.info.text.chars().take(LONGEST_TEXT).collect();
        self.sources.entry((text, view.info.settings.clone())).or_default().push(section.name.clone());
        self.sections.push(section);
    }

    pub fn write(&self, output: &mut impl Write) -> io::Result<()> {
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
            "problems": problems[..problems.len().min(MOST_PROBLEMS)],
            "more_problems": problems.len().saturating_sub(MOST_PROBLEMS),
            "hosts": Vec::from_iter(self.hosts.iter().take(MOST_HOSTS)),
            "more_hosts": self.hosts.len().saturating_sub(MOST_HOSTS),
            "sources": Vec::from_iter(sources),
        });
        // The name turns on HTML escaping.
        let page = minijinja::Environment::new().render_named_str(
            "report.html",
            include_str!("report.html"),
            minijinja::value::Serde(&context),
        );
        output.write_all(page.map_err(io::Error::other)?.as_bytes())
    }
}
