//! `after`: the sweeps that have to finish first.

use crate::error::Place;
use crate::{Result, Sweep};

/// A sweep that another comes after.
#[derive(Debug)]
pub(crate) struct Earlier {
    pub name: String,
    pub place: Place,
}

/// The sweeps as given, but with each behind those that it comes after.
pub(crate) fn in_order(mut waiting: Vec<Sweep>) -> Result<Vec<Sweep>> {
    let names: Vec<&str> = waiting.iter().map(|sweep| sweep.name.as_str()).collect();
    for Earlier { name, place } in waiting.iter().flat_map(|sweep| &sweep.after) {
        if !names.contains(&name.as_str()) {
            let error = place
                .error(format!("`after` names `{name}`, which is no sweep of this run"))
                .among(name, &names);
            return Err(error.help("if it is in another file, give that file too"));
        }
    }
    let mut ordered: Vec<Sweep> = Vec::new();
    while !waiting.is_empty() {
        let awaited = |sweep: &Sweep| {
            sweep.after.iter().find_map(|earlier| waiting.iter().position(|other| other.name == earlier.name))
        };
        // Going back from the first sweep leads to one that is free, or round a cycle.
        let mut path = vec![0];
        while let Some(next) = awaited(&waiting[path[path.len() - 1]]) {
            if let Some(start) = path.iter().position(|&index| index == next) {
                let cycle: Vec<&str> =
                    path[start..].iter().chain([&next]).map(|&index| waiting[index].name.as_str()).collect();
                return Err(waiting[next].after[0]
                    .place
                    .error(format!("`after` forms a cycle: {}", cycle.join(" after "))));
            }
            path.push(next);
        }
        ordered.push(waiting.remove(path[path.len() - 1]));
    }
    Ok(ordered)
}
