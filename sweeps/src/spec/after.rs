//! `after`: the sweeps that have to finish first.

use std::collections::{HashMap, HashSet};

use cutsweep_pipelines::KeepFiles;

use crate::error::Place;
use crate::{Error, Pipeline, Result, Sweep};

/// A sweep that another comes after.
#[derive(Debug)]
pub(crate) struct Prerequisite {
    pub name: String,
    pub place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    NotYet,
    /// The walk is now visiting this sweep's prerequisites.
    OnPath,
    Done,
}

/// Sorts the sweeps so that each follows its prerequisites, and otherwise keeps their order.
pub(crate) fn in_order(sweeps: Vec<Sweep>) -> Result<Vec<Sweep>> {
    let earlier = earlier_indices(&sweeps)?;
    let mut visits = vec![Visit::NotYet; sweeps.len()];
    let mut order = Vec::new();
    for first in 0..sweeps.len() {
        // Depth first. Each step of the path has a sweep and its prerequisites that remain to be visited.
        let mut path = vec![(first, earlier[first].iter())];
        while let Some((index, rest)) = path.last_mut().filter(|(index, _)| visits[*index] != Visit::Done) {
            let index = *index;
            visits[index] = Visit::OnPath;
            match rest.find(|&&next| visits[next] != Visit::Done) {
                Some(&next) if visits[next] == Visit::OnPath => {
                    let cycle =
                        path.iter().map(|step| step.0).skip_while(|&index| index != next).chain([next]);
                    let names: Vec<&str> = cycle.map(|index| sweeps[index].name.as_str()).collect();
                    let message = format!("`after` forms a cycle: {}", names.join(" after "));
                    return Err(sweeps[next].after[0].place.error(message));
                }
                Some(&next) => path.push((next, earlier[next].iter())),
                None => {
                    visits[index] = Visit::Done;
                    order.push(index);
                    path.pop();
                }
            }
        }
    }
    let mut sweeps: Vec<Option<Sweep>> = sweeps.into_iter().map(Some).collect();
    Ok(order.into_iter().filter_map(|index| sweeps[index].take()).collect())
}

/// The sweeps with these names and all that they come after. `sweeps` are [`in_order`].
pub fn only_named(sweeps: Vec<Sweep>, names: &[String]) -> Result<Vec<Sweep>> {
    let all: Vec<&str> = sweeps.iter().map(|sweep| sweep.name.as_str()).collect();
    if let Some(unknown) = names.iter().find(|name| !all.contains(&name.as_str())) {
        return Err(Error::new(format!("--sweep names `{unknown}`, which is no sweep of these files"))
            .among(unknown, &all));
    }
    let mut wanted: HashSet<String> = names.iter().cloned().collect();
    for sweep in sweeps.iter().rev() {
        if wanted.contains(&sweep.name) {
            wanted.extend(sweep.after().into_iter().map(String::from));
        }
    }
    Ok(sweeps.into_iter().filter(|sweep| wanted.contains(&sweep.name)).collect())
}

/// For each sweep, the indices of its prerequisites.
fn earlier_indices(sweeps: &[Sweep]) -> Result<Vec<Vec<usize>>> {
    let names: Vec<&str> = sweeps.iter().map(|sweep| sweep.name.as_str()).collect();
    let indices: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
    let index_of =
        |Prerequisite { name, place }: &Prerequisite| {
            let index = indices.get(name.as_str()).copied().ok_or_else(|| {
                let error = place.error(format!("`after` names `{name}`, which is no sweep of this run"));
                error.among(name, &names).help("if it is in another file, give that file too")
            })?;
            match sweeps[index].pipeline() {
                Pipeline::Command(command) if command.keep_files != KeepFiles::All => Err(place
                    .error(format!("these trials get the files of `{name}`, so it needs `keep_files: all`"))),
                _ => Ok(index),
            }
        };
    sweeps.iter().map(|sweep| sweep.after.iter().map(index_of).collect()).collect()
}
