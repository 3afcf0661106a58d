//! What differs between two runs beside their metrics, in sentences.

use cutsweep_model::numbers::shortened;
use cutsweep_model::text::counted;
use indexmap::{IndexMap, IndexSet};

use super::{Pair, spelled};
use crate::files::tables::{CODE, GIT_COMMIT};
use crate::report::analysis::environments::distinctive_parts;
use crate::report::analysis::view::View;
use crate::report::words::listed;

const MAX_NAMED: usize = 4;

fn a_few(mut items: Vec<String>) -> String {
    if items.len() > MAX_NAMED {
        let more = items.split_off(MAX_NAMED - 1).len();
        items.push(format!("{more} more"));
    }
    if items.is_empty() { "not known".to_owned() } else { listed(&items) }
}

/// `constants` have one value in each run.
pub(super) fn of_parameters(views: &[View; 2], constants: &[&str]) -> Vec<String> {
    let mut sentences = Vec::new();
    for name in constants.iter().filter(|_| views.iter().all(|view| view.len() > 0)) {
        let [before, after] = views.each_ref().map(|view| spelled(view.cells(name).get(0)));
        if before != after {
            let [before, after] =
                [before, after].map(|value| shortened(&value.unwrap_or("not set".to_owned()), 60));
            sentences.push(format!("`{name}` was {before}, and is {after}."));
        }
    }
    let [before, after] = views.each_ref().map(|view| view.info.time_limit_millis);
    if before != after && views.iter().all(|view| !view.info.text.is_empty()) {
        let [before, after] = [before, after].map(|limit| {
            limit.map_or("not set".to_owned(), |millis| format!("{} s", millis as f64 / 1000.0))
        });
        sentences.push(format!("`limits.time` was {before}, and is {after}."));
    }
    sentences
}

/// The distinct texts of a column among each run's paired trials.
fn texts<'a>(views: &'a [View; 2], pairs: &[Pair], name: &str) -> [IndexSet<&'a str>; 2] {
    [0, 1].map(|side| {
        let mut cells = views[side].cells(name);
        pairs.iter().map(|pair| cells.text(pair[side])).filter(|text| !text.is_empty()).collect()
    })
}

/// The names of the files that both runs know, and that differ. The command has the empty name.
fn edited_files(views: &[View; 2]) -> Vec<String> {
    let [before, after] = views.each_ref().map(|view| {
        IndexMap::<&String, &String>::from_iter(
            view.info.versions.last().into_iter().chain(&view.info.mentioned).flatten(),
        )
    });
    let edited = after.iter().filter(|(name, hash)| before.get(*name).is_some_and(|before| before != *hash));
    edited
        .map(|(name, _)| if name.is_empty() { "the command".to_owned() } else { shortened(name, 60) })
        .collect()
}

pub(super) fn of_origins(views: &[View; 2], pairs: &[Pair]) -> Vec<String> {
    let (mut sentences, edited) = (Vec::new(), edited_files(views));
    let code = texts(views, pairs, CODE.name());
    if !edited.is_empty() {
        sentences.push(format!("The runs differ in {}.", a_few(edited)));
    } else if code[0] == code[1] && !code[0].is_empty() {
        sentences.push("The code is the same.".to_owned());
    }
    let columns = [
        (CODE.name(), "code"),
        (GIT_COMMIT.name(), "commit"),
        ("version", "version of cutsweep"),
        ("cpu_model", "CPU"),
        ("host", "host"),
    ];
    for (name, words) in columns {
        let brief = |text: &&str| match text.strip_suffix("-dirty") {
            _ if name != GIT_COMMIT.name() => shortened(text, 60),
            clean => String::from_iter(text.chars().take(12)) + clean.map_or("", |_| "-dirty"),
        };
        let sides = texts(views, pairs, name);
        if sides[0] != sides[1] {
            let [before, after] = sides.map(|texts| a_few(texts.iter().map(brief).collect()));
            sentences.push(format!("The {words} was {before}, and is {after}."));
        }
    }
    for name in IndexSet::<&str>::from_iter(views.iter().flat_map(|view| view.info.recorded())) {
        let sides = texts(views, pairs, name);
        if sides[0] != sides[1] {
            let all = Vec::from_iter(sides[0].union(&sides[1]).copied());
            let labels = if all.len() == 1 { vec![shortened(all[0], 60)] } else { distinctive_parts(&all) };
            let own = |side: IndexSet<&str>| {
                all.iter()
                    .zip(&labels)
                    .filter(|(text, _)| side.contains(*text))
                    .map(|(_, label)| format!("`{label}`"))
                    .collect()
            };
            let [before, after] = sides.map(|side| a_few(own(side)));
            sentences.push(format!("The record `{name}` was {before}, and is {after}."));
        }
    }
    sentences
}

/// Pairs in which one trial did not finish enter no metric, so a change that makes trials fail would pass unseen.
pub(super) fn of_statuses(views: &[View; 2], pairs: &[Pair]) -> Vec<String> {
    let mut statuses = views.each_ref().map(|view| view.cells("status"));
    let mut finished = views.each_ref().map(|view| view.cells(super::IS_FINISHED.name()));
    let mut counts = IndexMap::<[&str; 2], usize>::new();
    for pair in pairs {
        let endings = [0, 1].map(|side| match statuses[side].text(pair[side]) {
            "ok" if finished[side].get(pair[side]) != crate::column::Cell::Flag(true) => "at a limit",
            status => status,
        });
        if endings[0] != endings[1] {
            *counts.entry(endings).or_default() += 1;
        }
    }
    counts
        .into_iter()
        .map(|([before, after], count)| format!("{} went from {before} to {after}.", counted(count, "trial")))
        .collect()
}
