//! The same scenario, configured by irace with capping.

use std::fmt::Write;
use std::process::Command;

use serde_json::json;

use super::racing::Winner;
use super::scenario::{Domain, Scenario, Setting, TRAINING};
use crate::peer::Peer;

pub struct Irace {
    peer: Peer,
    folder: tempfile::TempDir,
}

fn parameter_file(scenario: &Scenario) -> String {
    let mut text = String::new();
    for parameter in &scenario.parameters {
        let domain = match &parameter.domain {
            Domain::Real(low, high) => format!("r ({low}, {high})"),
            Domain::Log(low, high) => format!("r,log ({low}, {high})"),
            Domain::LogInteger(low, high) => format!("i,log ({low}, {high})"),
            Domain::Words(words) => format!("c ({})", words.join(", ")),
        };
        let when = parameter.when.as_ref().map(|(parent, word)| format!("| {parent} == \"{word}\""));
        writeln!(text, "{} \"\" {domain} {}", parameter.name, when.unwrap_or_default()).unwrap();
    }
    text
}

fn default_file(scenario: &Scenario) -> String {
    let (default, names) =
        (scenario.default_setting(), scenario.parameters.iter().map(|parameter| &*parameter.name));
    let values = names.clone().map(|name| default.get(name).map_or("NA".to_owned(), ToString::to_string));
    format!("{}\n{}\n", Vec::from_iter(names).join(" "), Vec::from_iter(values).join(" "))
}

fn setting(assignments: &[&str]) -> Setting {
    let pairs = assignments.iter().map(|assignment| assignment.split_once('=').unwrap());
    pairs
        .map(|(name, value)| (name.to_owned(), serde_json::from_str(value).unwrap_or(json!(value))))
        .collect()
}

impl Irace {
    /// `None` if R or irace is not installed.
    pub fn start() -> Option<Self> {
        let check = Command::new("Rscript").args(["-e", "library(irace)"]).output().ok()?;
        check.status.success().then_some(())?;
        let folder = tempfile::tempdir().unwrap();
        let script = folder.path().join("peer.R");
        std::fs::write(&script, include_str!("irace_peer.R")).unwrap();
        Some(Self { peer: Peer::start(Command::new("Rscript").arg(script)), folder })
    }

    pub fn configure(&mut self, scenario: &Scenario, seed: u64) -> Winner {
        let folder = self.folder.path();
        std::fs::write(folder.join("parameters.txt"), parameter_file(scenario)).unwrap();
        std::fs::write(folder.join("default.txt"), default_file(scenario)).unwrap();
        // irace takes only whole limits, so it counts in milliseconds.
        let [budget, cutoff] = [scenario.budget, scenario.cutoff].map(|seconds| (1000.0 * seconds).round());
        self.peer.send(format!("{}\t{seed}\t{budget}\t{cutoff}\t{}", folder.display(), TRAINING.end));
        let mut seconds = 0.0;
        loop {
            match &Vec::from_iter(self.peer.receive().split_whitespace())[..] {
                ["run", instance, seed, bound, assignments @ ..] => {
                    let millis: f64 = bound.parse().unwrap();
                    let bound = millis / 1000.0;
                    let time = scenario.solver.run(
                        &setting(assignments),
                        instance.parse().unwrap(),
                        seed.parse().unwrap(),
                        bound,
                    );
                    seconds += time.unwrap_or(bound);
                    self.peer.send(time.map_or(millis, |time| 1000.0 * time));
                }
                ["best", assignments @ ..] => return Winner { setting: setting(assignments), seconds },
                _ => {}
            }
        }
    }
}
