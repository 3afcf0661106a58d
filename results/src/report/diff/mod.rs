//! Two runs of one sweep, trial by trial: what differs in how they were made, and how each metric has changed.

mod causes;

use std::collections::HashMap;

use cutsweep_model::statistics::{Estimate, Statistic, are_equal, mean};
use cutsweep_model::text::counted;
use cutsweep_model::{Extent, Measure, Value};
use indexmap::{IndexMap, IndexSet};

use super::analysis::pairs::{self, InstanceValue};
use super::analysis::view::{DATA_SEED, HAS_ENDED, IS_FINISHED, Part, View};
use super::table::{self, Table};
use crate::column::Cell;
use crate::files::tables::VERSION;
use crate::{Result, SweepFrames};

const MEASURED: [&str; 3] = ["wall_seconds", "cpu_seconds", "peak_memory_bytes"];

pub struct Difference {
    pub changes: Vec<Change>,
    /// The same for people. Its findings say what else differs.
    pub table: Table,
}

/// One metric, over the pairs in which both trials finished and gave it.
pub struct Change {
    pub metric: String,
    pub pairs: usize,
    /// Before, and after.
    pub means: [f64; 2],
    pub difference: Estimate,
    /// For a metric that `comparison` gives as a ratio.
    pub ratio: Option<Estimate>,
}

/// A row of each run.
type Pair = [usize; 2];

pub fn diff(before: &SweepFrames, after: &SweepFrames) -> Result<Difference> {
    let views = [View::of(before, Part::All)?, View::of(after, Part::All)?];
    let parameters = IndexSet::<&str>::from_iter(
        views.iter().flat_map(|view| view.info.given_parameters()).map(|column| column.name.as_str()),
    );
    // A parameter with one value in each run may be the very change that is asked about.
    let (keys, constants): (Vec<&str>, Vec<&str>) =
        parameters.iter().partition(|name| views.iter().any(|view| varies(view, name)));
    let mut findings = causes::of_parameters(&views, &constants);
    let (pairs, unpaired) = pair(&views, &[&keys[..], &["seed"]].concat());
    findings.extend(causes::of_origins(&views, &pairs));
    findings.extend(causes::of_statuses(&views, &pairs));

    let flags = views.each_ref().map(|view| view.flags(IS_FINISHED));
    let finished =
        Vec::from_iter(pairs.iter().copied().filter(|pair| flags[0][pair[0]] && flags[1][pair[1]]));
    let units = units(&views, &keys, &finished);
    let named = views.iter().flat_map(|view| &view.info.metrics).map(|column| column.name.as_str());
    let (mut changes, mut one_sided) = (Vec::new(), Vec::new());
    for metric in IndexSet::<&str>::from_iter(named.chain(MEASURED)).difference(&parameters) {
        match views.each_ref().map(|view| view.has_numbers(metric)) {
            [true, true] => changes.extend(change(&views, metric, &finished, &units)),
            [false, false] => {}
            _ => one_sided.push(format!("`{metric}`")),
        }
    }

    let mut notes = vec![format!(
        "{} with the same parameters and seed; in {}, both finished.",
        counted(pairs.len(), "pair"),
        finished.len()
    )];
    if unpaired != [0, 0] {
        notes.push(format!(
            "With no partner: {} before and {} after.",
            counted(unpaired[0], "trial"),
            unpaired[1]
        ));
    }
    if keys.contains(&VERSION) {
        notes.push(format!("A merged run holds several versions, which `{VERSION}` keeps apart."));
    }
    if !one_sided.is_empty() {
        notes.push(format!("Only one of the runs has numbers for {}.", super::words::listed(&one_sided)));
    }
    if !changes.is_empty() {
        notes.push(
            "Differences are after less before, and ratios after over before, with 95% intervals.".to_owned(),
        );
    }
    Ok(Difference { table: table::changes(&changes, notes, findings), changes })
}

/// `1` equals `1.0`, and an export's text `1`.
fn spelled(cell: Cell) -> Option<String> {
    cell.value().map(|value| Value::canonical(&value).spelled())
}

fn varies(view: &View, name: &str) -> bool {
    let mut cells = view.cells(name);
    (1..view.len()).any(|row| cells.get(row) != cells.get(0))
}

/// For each row, its values in these columns.
fn descriptions(view: &View, names: &[&str]) -> Vec<Vec<Option<String>>> {
    let mut columns = Vec::from_iter(names.iter().map(|name| view.cells(name)));
    (0..view.len()).map(|row| columns.iter_mut().map(|cells| spelled(cells.get(row))).collect()).collect()
}

/// The trials that have ended and agree in `keys`, and how many of each run are left over.
fn pair(views: &[View; 2], keys: &[&str]) -> (Vec<Pair>, [usize; 2]) {
    let [before, after] = views.each_ref().map(|view| {
        let rows = descriptions(view, keys).into_iter().zip(0..).zip(view.flags(HAS_ENDED));
        Vec::from_iter(rows.filter_map(|(row, has_ended)| has_ended.then_some(row)))
    });
    let counts = [before.len(), after.len()];
    let mut unpaired: HashMap<_, usize> = before.into_iter().collect();
    let pairs = Vec::from_iter(
        after.into_iter().filter_map(|(description, row)| Some([unpaired.remove(&description)?, row])),
    );
    let left_over = counts.map(|count| count - pairs.len());
    (pairs, left_over)
}

/// Each pair's instance and set of data, as `comparison` numbers them. With one instance, only the settings can show a spread.
fn units(views: &[View; 2], keys: &[&str], pairs: &[Pair]) -> Vec<(usize, usize)> {
    let numbers = |names: &[&str]| {
        let (all, mut known) = (descriptions(&views[1], names), IndexSet::new());
        Vec::from_iter(pairs.iter().map(|pair| known.insert_full(all[pair[1]].clone()).0))
    };
    let instance_keys = Vec::from_iter(
        keys.iter().copied().filter(|key| views.iter().any(|view| view.info.is_instance(key))),
    );
    let mut instances = numbers(&[&instance_keys[..], &["seed"]].concat());
    if instances.iter().all(|&instance| instance == 0) {
        instances = (0..pairs.len()).collect();
    }
    instances.into_iter().zip(numbers(&[&instance_keys[..], &[DATA_SEED.name()]].concat())).collect()
}

fn change(views: &[View; 2], metric: &str, pairs: &[Pair], units: &[(usize, usize)]) -> Option<Change> {
    let mut cells = views.each_ref().map(|view| view.cells(metric));
    let (mut by_unit, mut values) = (IndexMap::<(usize, usize), [Vec<f64>; 2]>::new(), Vec::new());
    for (pair, &unit) in pairs.iter().zip(units) {
        let numbers = [0, 1].map(|side| match cells[side].get(pair[side]) {
            Cell::Flag(flag) => Some(f64::from(flag)),
            cell => cell.number(),
        });
        if let [Some(before), Some(after)] = numbers {
            let sides = by_unit.entry(unit).or_default();
            sides[0].push(before);
            sides[1].push(after);
            values.push([before, after]);
        }
    }
    let side = |side: usize, statistic: Statistic| {
        let average = |(&(instance, data), sides): (_, &[Vec<f64>; 2])| {
            Some(InstanceValue { instance, data, value: statistic.value(&sides[side])? })
        };
        Vec::from_iter(by_unit.iter().filter_map(average))
    };
    let against = |statistic| pairs::against(statistic, &side(1, statistic), &side(0, statistic));
    let mut difference = against(Statistic::Mean)?;
    if values.len() > 1 && are_equal(&Vec::from_iter(values.iter().map(|[before, after]| after - before))) {
        difference.interval = Some((difference.value, difference.value));
    }
    let statistic =
        Measure::of(metric, views[1].info.role(metric), Extent::of(values.iter().flatten().copied()))
            .statistic;
    Some(Change {
        metric: metric.to_owned(),
        pairs: values.len(),
        means: [0, 1].map(|own| mean(&pairs::independent(Statistic::Mean, &side(own, Statistic::Mean)))),
        difference,
        ratio: (statistic != Statistic::Mean).then(|| against(statistic)).flatten(),
    })
}
