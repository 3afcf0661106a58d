//! The columns of `record` in which a sweep's trials differ. No average pools their values.

use std::collections::HashMap;

use cutsweep_model::numbers::shortened;
use cutsweep_model::text::counted;
use indexmap::{IndexMap, IndexSet};

use super::view::View;
use crate::report::words::listed;

const MAX_LABEL_LENGTH: usize = 40;
const MAX_NAMED: usize = 4;

#[derive(Clone, Default)]
pub(crate) struct Environments {
    /// For each such column, a short label for each of its values.
    labels: HashMap<String, HashMap<String, String>>,
    pub sentences: Vec<String>,
}

/// For each output, its lines that not all others have. A list of packages then shows as the one that differs.
pub(crate) fn distinctive_parts(outputs: &[&str]) -> Vec<String> {
    let mut counts = HashMap::<&str, usize>::new();
    for line in outputs.iter().flat_map(|output| IndexSet::<&str>::from_iter(output.lines())) {
        *counts.entry(line).or_default() += 1;
    }
    let label = |output: &&str| {
        let own = Vec::from_iter(output.lines().filter(|line| counts[line] < outputs.len()));
        if own.is_empty() {
            "(no further line)".to_owned()
        } else {
            shortened(&own.join("; "), MAX_LABEL_LENGTH)
        }
    };
    let labels = Vec::from_iter(outputs.iter().map(label));
    if IndexSet::<&String>::from_iter(&labels).len() == labels.len() {
        return labels;
    }
    (1..).zip(labels).map(|(number, label)| format!("{number}: {label}")).collect()
}

impl Environments {
    pub fn of(view: &View) -> Self {
        let mut environments = Self::default();
        for name in view.info.recorded() {
            let (mut outputs, mut hosts) = (view.cells(name), view.cells("host"));
            let mut seen = IndexMap::<&str, (usize, &str)>::new();
            for row in 0..view.len() {
                if let crate::column::Cell::Text(output) = outputs.get(row) {
                    seen.entry(output).or_insert_with(|| (0, hosts.text(row))).0 += 1;
                }
            }
            if seen.len() < 2 {
                continue;
            }
            let labels = distinctive_parts(&Vec::from_iter(seen.keys().copied()));
            let describe = |(label, (count, host)): (&String, &(usize, &str))| {
                format!("`{label}` in {}, as on {host}", counted(*count, "trial"))
            };
            let mut parts = Vec::from_iter(labels.iter().zip(seen.values()).take(MAX_NAMED).map(describe));
            parts.extend((seen.len() > MAX_NAMED).then(|| format!("{} more", seen.len() - MAX_NAMED)));
            environments.sentences.push(format!(
                "The workers' environments differ in `{name}`: {}. Tables keep them apart, and no winner is named.",
                listed(&parts)
            ));
            environments
                .labels
                .insert(name.to_owned(), seen.keys().map(|&output| output.to_owned()).zip(labels).collect());
        }
        environments
    }

    pub fn differ_in(&self, name: &str) -> bool {
        self.labels.contains_key(name)
    }

    pub fn label(&self, name: &str, output: &str) -> Option<&String> {
        self.labels.get(name)?.get(output)
    }
}
