//! Trials that are `ok`, and yet not to be set beside the others: no winner is named from them.

use cutsweep_model::agreement::{Vote, vote};
use cutsweep_model::columns::EXIT_CODE;
use cutsweep_model::text::counted;
use cutsweep_model::{OverSteps, Value};
use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};
use polars_core::prelude::{Column, PolarsResult};

use super::view::{IS_FINISHED, IS_SOLVED, View};
use crate::column::{InternalColumn, internal};
use crate::query::{ROW, first_alike, read_counts, run};
use crate::report::spec;
use crate::report::words::listed;

/// Whether most trials on its instance gave another answer in a metric of `agree`.
pub(crate) const IS_WRONG: InternalColumn = internal!("is wrong");
/// Whether its numbers may not mean what they seem to. A sentence says why.
pub(crate) const IS_SUSPECT: InternalColumn = internal!("is suspect");

/// What counts a program's steps, if the sweep does not say.
const STEP_NAMES: [&str; 2] = ["epoch", "epochs"];
const MAX_NAMED: usize = 4;

pub(super) struct Suspects {
    pub columns: [Column; 2],
    pub sentences: Vec<String>,
}

struct Finder<'a> {
    view: &'a View<'a>,
    is_wrong: Vec<bool>,
    is_suspect: Vec<bool>,
    sentences: Vec<String>,
}

pub(super) fn find(view: &View) -> PolarsResult<Suspects> {
    let no_rows = vec![false; view.len()];
    let mut finder = Finder { view, is_wrong: no_rows.clone(), is_suspect: no_rows, sentences: Vec::new() };
    for metric in &view.info.agree {
        finder.compare_answers(metric, Stakes::Unsolved)?;
    }
    if view.has(EXIT_CODE) && view.info.agree.is_empty() && !view.data_parameters().is_empty() {
        finder.compare_answers(EXIT_CODE, Stakes::Suspect)?;
    }
    finder.find_early_ends();
    finder.find_idle_methods()?;
    let columns =
        [Column::new(IS_WRONG.into(), finder.is_wrong), Column::new(IS_SUSPECT.into(), finder.is_suspect)];
    Ok(Suspects { columns, sentences: finder.sentences })
}

/// What becomes of a trial whose answer differs from most.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stakes {
    Unsolved,
    Suspect,
}

fn a_few(names: IndexSet<String>) -> String {
    let more = (names.len() > MAX_NAMED).then(|| format!("{} more", names.len() - MAX_NAMED));
    let shown = Vec::from_iter(names.into_iter().take(MAX_NAMED).chain(more));
    if shown.iter().any(|name| name.contains(',')) { shown.join("; ") } else { listed(&shown) }
}

impl Finder<'_> {
    fn labels(&self, keys: &[&str], rows: &[usize]) -> IndexSet<String> {
        rows.iter().map(|&row| self.view.label(keys, row, str::to_owned)).collect()
    }

    /// The `rows` that agree in `keys`, together.
    fn grouped(&self, keys: &[&str], rows: InternalColumn) -> PolarsResult<Vec<Vec<usize>>> {
        let firsts = run(self.view.rows().with_column(first_alike(&self.view.present(keys))?.alias(ROW)))?;
        let mut groups = IndexMap::<usize, Vec<usize>>::new();
        for (row, (first, is_taken)) in
            read_counts(&firsts, ROW)?.into_iter().zip(self.view.flags(rows)).enumerate()
        {
            if is_taken {
                groups.entry(first).or_default().push(row);
            }
        }
        Ok(groups.into_values().collect())
    }

    fn compare_answers(&mut self, metric: &str, stakes: Stakes) -> PolarsResult<()> {
        let view = self.view;
        let mut instance = view.data_parameters();
        let method = Vec::from_iter(view.swept.iter().copied().filter(|name| !instance.contains(name)));
        let (mut dissenting, mut undecided) = (Vec::new(), Vec::new());
        let mut cells = view.cells(metric);
        for rows in self.grouped(&[&instance[..], &["seed"]].concat(), IS_SOLVED)? {
            let (rows, answers): (Vec<usize>, Vec<Value>) =
                rows.into_iter().filter_map(|row| Some((row, cells.get(row).value()?))).unzip();
            match vote(&answers) {
                Vote::Unanimous => {}
                Vote::Dissenters(places) => dissenting.extend(places.into_iter().map(|place| rows[place])),
                Vote::Split => undecided.extend(rows),
            }
        }
        if instance.is_empty() {
            instance.push("seed");
        }
        if !dissenting.is_empty() {
            let consequence = match stakes {
                Stakes::Unsolved => "Those trials count as unsolved".to_owned(),
                Stakes::Suspect => {
                    format!("If that is a wrong answer, add `agree: [{metric}]` to count it as unsolved")
                }
            };
            let (methods, instances) =
                (a_few(self.labels(&method, &dissenting)), a_few(self.labels(&instance, &dissenting)));
            self.sentences
                .push(format!("{methods} gave another `{metric}` than most on {instances}. {consequence}."));
        }
        if !undecided.is_empty() {
            let instances = a_few(self.labels(&instance, &undecided));
            self.sentences.push(format!(
                "The trials disagree in `{metric}` on {instances}, and no answer has a majority."
            ));
        }
        if !view.has(metric) && view.flags(IS_FINISHED).contains(&true) {
            self.sentences.push(format!("No trial has given `{metric}`, so `agree` checks nothing."));
        }
        let flags = if stakes == Stakes::Unsolved { &mut self.is_wrong } else { &mut self.is_suspect };
        dissenting.into_iter().for_each(|row| flags[row] = true);
        undecided.into_iter().for_each(|row| self.is_suspect[row] = true);
        Ok(())
    }

    /// A program that is cut short by a signal may print its metrics so far, and exit 0.
    fn find_early_ends(&mut self) {
        let view = self.view;
        // Each trial then has the step of its best value.
        if view.info.over_steps == OverSteps::Best {
            return;
        }
        let is_step = |name: &&str| view.is_numeric(name) && !view.is_parameter(name);
        let Some(step) = view.info.step.as_deref().into_iter().chain(STEP_NAMES).find(is_step) else {
            return;
        };
        let (mut cells, is_finished) = (view.cells(step), view.flags(IS_FINISHED));
        let ends: Vec<(usize, f64)> = (0..view.len())
            .filter(|&row| is_finished[row])
            .filter_map(|row| Some((row, cells.get(row).number()?)))
            .collect();
        let mut counts = HashMap::<u64, usize>::default();
        ends.iter().for_each(|(_, end)| *counts.entry(end.to_bits()).or_default() += 1);
        // Where programs stop by themselves at all kinds of steps, none is the usual one.
        let common = counts.into_iter().filter(|&(_, count)| 2 * count >= ends.len());
        let Some(usual) = common.map(|(bits, _)| f64::from_bits(bits)).reduce(f64::max) else { return };
        let is_asked_for = |row: usize, end: f64| {
            let near = |name: &&str, row, end: f64| {
                view.value(name, row)
                    .and_then(|value| value.number())
                    .is_some_and(|value| (value - end).abs() <= 1.0)
            };
            let of_usual = ends.iter().find(|(_, other)| *other == usual).map_or(row, |&(row, _)| row);
            view.swept.iter().any(|name| near(name, row, end) && near(name, of_usual, usual))
        };
        let early: Vec<&(usize, f64)> =
            ends.iter().filter(|&&(row, end)| 2.0 * end < usual && !is_asked_for(row, end)).collect();
        let Some(&&(first, end)) = early.first() else { return };
        let id: String = view.shown("trial_id", first).chars().take(12).collect();
        self.sentences.push(format!(
            "{} ended long before the usual `{step}` of {usual}, such as {id} at {end}. A signal may have cut it short; `--rerun {id}` runs it again.",
            counted(early.len(), "ok trial")
        ));
        early.into_iter().for_each(|&(row, _)| self.is_suspect[row] = true);
    }

    fn find_idle_methods(&mut self) -> PolarsResult<()> {
        let view = self.view;
        let Some(idle) = view.rules().and_then(|rules| rules.idle.as_ref()) else { return Ok(()) };
        let is_idle = read_counts(&run(view.rows().select([view.passes(&idle.test).alias(ROW)]))?, ROW)?;
        let mut keys = Vec::from_iter(view.method());
        keys.extend(
            view.swept.iter().filter(|name| !view.info.is_instance(name) && Some(**name) != view.method()),
        );
        // The safe end of such a range is meant to close nothing.
        let ranges = spec::risk_parameters(view.info);
        keys.retain(|key| ranges.iter().all(|name| name != key));
        let mut settings = self.grouped(&keys, IS_FINISHED)?;
        settings.retain(|rows| rows.iter().all(|&row| is_idle[row] > 0));
        if !settings.is_empty() {
            let (first, words) = (view.label(&keys, settings[0][0], str::to_owned), &idle.words);
            self.sentences.push(match settings.len() {
                1 => format!("{first} {words} on any instance, so only its overhead is measured."),
                count => format!("{count} settings {words} on any instance, so only their overhead is measured. The first is {first}."),
            });
        }
        settings.into_iter().flatten().for_each(|row| self.is_suspect[row] = true);
        Ok(())
    }
}
