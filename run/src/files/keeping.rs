//! `keep_files`: deletes the folders of the finished trials that no sweep wants.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::Path;

use anyhow::{Context, Result};
use cutsweep_model::columns::SOLVED;
use cutsweep_model::time::now_in_micros;
use cutsweep_model::{Observation, Outcome, Record, Status, SweepInfo, Values, par2};
use cutsweep_pipelines::KeepFiles;
use cutsweep_proto::layout::{TRIALS, remove};
use cutsweep_store::{Selection, Store};
use cutsweep_sweeps::{Pipeline, Plan, Sweep};

fn rule_of(sweep: &Sweep) -> KeepFiles {
    match sweep.pipeline() {
        Pipeline::Command(command) => command.keep_files,
        Pipeline::Builtin(_) => KeepFiles::All,
    }
}

pub(crate) struct Keeper {
    /// The sweeps that do not keep all, by their names.
    rules: HashMap<String, (KeepFiles, SweepInfo)>,
    store: Store,
    started_at_micros: i64,
}

impl Keeper {
    /// `None` if every sweep keeps all.
    pub fn new(plan: &Plan, store: &Store) -> Option<Self> {
        let sweeps = plan.sweeps().iter().filter(|sweep| rule_of(sweep) != KeepFiles::All);
        let rules: HashMap<_, _> =
            sweeps.map(|sweep| (sweep.name.clone(), (rule_of(sweep), sweep.info(&[])))).collect();
        (!rules.is_empty()).then(|| Self { rules, store: store.clone(), started_at_micros: now_in_micros() })
    }

    pub fn delete_unwanted(&self) -> Result<()> {
        let unwanted = self.unwanted()?;
        let Ok(entries) = self.store.folder().join(TRIALS).read_dir() else { return Ok(()) };
        for path in entries.flatten().map(|entry| entry.path()) {
            // The folders of its reruns have endings.
            if Path::file_stem(&path).and_then(OsStr::to_str).is_some_and(|id| unwanted.contains(id)) {
                remove(&path).with_context(|| format!("cannot delete {}", path.display()))?;
            }
        }
        Ok(())
    }

    /// Their ids.
    fn unwanted(&self) -> Result<HashSet<String>> {
        let (mut wanted, mut unwanted) = (HashSet::new(), HashSet::new());
        let mut rankings = HashMap::<String, Vec<(f64, String)>>::new();
        let mut visit = |row: Record| {
            let id = row.id.to_string();
            let (Some((_, info)), Some(outcome)) =
                (self.rules.get(row.sweep), row.outcome.filter(|outcome| self.is_final(outcome)))
            else {
                wanted.insert(id);
                return;
            };
            if let Some(loss) = loss(info, outcome, &row.steps) {
                rankings.entry(row.sweep.to_owned()).or_default().push((loss, id.clone()));
            }
            unwanted.insert(id);
        };
        let mut rows = self.store.rows(Selection::Current);
        while rows.read_page(&mut visit)? {}
        for (sweep, mut ranking) in rankings {
            if let (KeepFiles::Best(count), _) = self.rules[&sweep] {
                ranking.sort_by(|one, other| one.0.total_cmp(&other.0));
                wanted.extend(ranking.into_iter().take(count).map(|(_, id)| id));
            }
        }
        Ok(&unwanted - &wanted)
    }

    /// A trial that an earlier run left failed or past a limit may be running again, and writing its folder.
    fn is_final(&self, outcome: &Outcome) -> bool {
        let is_of_this_run = outcome.started_at_micros >= Some(self.started_at_micros);
        !outcome.ending.is_marked_for_rerun && (outcome.ending.status == Status::Ok || is_of_this_run)
    }
}

/// Less is better. `None` for a trial that cannot be among the best.
fn loss(info: &SweepInfo, outcome: Outcome, curve: &[Values]) -> Option<f64> {
    let goals = info.goals().filter(|_| outcome.ending.status == Status::Ok)?;
    let at_best_step = info.step.as_ref().and_then(|step| goals.at_best_step(&outcome.metrics, step, curve));
    let result = Observation {
        wall_seconds: outcome.wall_seconds,
        cpu_seconds: outcome.cpu_seconds,
        peak_memory_bytes: outcome.peak_memory_bytes.map(i64::unsigned_abs),
        metrics: at_best_step.unwrap_or(outcome.metrics),
        ..Observation::default()
    };
    let number = match goals.first().metric.as_str() {
        par2::NAME if result.number(SOLVED) == Some(0.0) => None,
        par2::NAME => par2::time_of(&result),
        metric => result.number(metric),
    };
    Some(goals.first().better.loss(number?))
}
