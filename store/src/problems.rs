//! The trials that failed or crashed, one by one and by their errors.

use std::cmp::Reverse;
use std::collections::HashMap;

use cutsweep_model::{TrialId, Value, Values, failure};
use cutsweep_proto::{ErrorGroup, Problem};
use indexmap::{IndexMap, IndexSet};

use crate::columns::{status, values};
use crate::{Result, Store};

/// Holds for the trials and for the groups.
const MAX_LISTED: usize = 10;
/// How many different errors are told apart, and how many trials of each have their parameters read.
const MAX_READ: usize = 1000;
const MAX_VALUES_SHOWN: usize = 4;

struct Group {
    first: Problem,
    count: usize,
    /// The values that its trials have, for each of the sweep's axes and the seed.
    values: IndexMap<String, IndexSet<String>>,
}

impl Store {
    /// The first few trials that failed or crashed, and the commonest errors.
    pub fn problems(&self) -> Result<(Vec<Problem>, Vec<ErrorGroup>)> {
        let axes: HashMap<String, Vec<String>> =
            self.sweeps()?.into_iter().map(|sweep| (sweep.info.name, sweep.info.axes)).collect();
        let query = "SELECT id, status, substr(error, 1, 1200), name, seed, members.parameters \
                     FROM members CROSS JOIN results USING (trial) CROSS JOIN trials ON trials.key = trial \
                     CROSS JOIN sweeps ON sweeps.key = sweep WHERE status IN ('failed', 'crashed') ORDER BY position";
        let (mut problems, mut groups) = (Vec::new(), IndexMap::<(String, String), Group>::new());
        self.with(|db| {
            let mut statement = db.prepare(query)?;
            let mut rows = statement.query([])?;
            while let Some(row) = rows.next()? {
                let problem =
                    Problem { trial_id: row.get(0)?, status: status(row, 1)?.into(), error: row.get(2)? };
                if problems.len() < MAX_LISTED && !problems.contains(&problem) {
                    problems.push(problem.clone());
                }
                let key: (String, String) = (row.get(3)?, failure::pattern(&problem.error));
                if groups.len() < MAX_READ || groups.contains_key(&key) {
                    let axes = axes.get(&key.0).map_or(&[][..], Vec::as_slice);
                    let group = groups.entry(key).or_insert(Group {
                        first: problem,
                        count: 0,
                        values: IndexMap::new(),
                    });
                    group.count += 1;
                    if group.count <= MAX_READ {
                        group.add(axes, row.get(4)?, values(row, 5, "parameters", TrialId(row.get(0)?))?);
                    }
                }
            }
            Ok(())
        })?;
        groups.sort_by_cached_key(|_, group| Reverse(group.count));
        let errors = groups.into_iter().take(MAX_LISTED).map(|((sweep, _), group)| ErrorGroup {
            sweep,
            count: group.count as u64,
            parameters: group.describe(),
            first: Some(group.first),
        });
        Ok((problems, errors.collect()))
    }
}

impl Group {
    fn add(&mut self, axes: &[String], seed: i64, mut parameters: Values) {
        parameters.push("seed", seed);
        for name in axes.iter().map(String::as_str).chain(["seed"]) {
            let value = parameters.get(name).map_or("null".to_owned(), Value::to_string);
            self.values.entry(name.to_owned()).or_default().insert(value.chars().take(60).collect());
        }
    }

    /// Such as `rate=0.1 seed=0,1,2`. What all the group's trials share comes first, as the cause is likely there.
    fn describe(&self) -> String {
        let mut columns: Vec<_> = self.values.iter().collect();
        columns.sort_by_key(|(name, values)| (*name == "seed", values.len() > 1 || self.count > MAX_READ));
        let mut words = Vec::new();
        for (name, values) in columns.into_iter().take(30) {
            let shown: Vec<&str> = values.iter().take(MAX_VALUES_SHOWN).map(String::as_str).collect();
            words.push(format!(
                "{name}={}{}",
                shown.join(","),
                if values.len() > shown.len() { ",…" } else { "" }
            ));
        }
        let scope = if self.count > MAX_READ { format!(" (in the first {MAX_READ})") } else { String::new() };
        words.join(" ") + &scope
    }
}
