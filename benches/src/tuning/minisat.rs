//! A real solver: MiniSat on random 3-SAT formulas at the threshold.

use std::fmt::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rand::seq::index::sample;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{Pid, PidfdFlags, pidfd_open};
use serde_json::{Value, json};

use super::scenario::{Domain, HELD_OUT, Parameter, Scenario, Setting, Solver};

const VARIABLES: usize = 150;
const CLAUSES: usize = 639;
const SOLVED_CODES: [i32; 2] = [10, 20];

struct MiniSat(tempfile::TempDir);

impl Solver for MiniSat {
    fn run(&self, setting: &Setting, instance: u64, seed: u64, limit: f64) -> Option<f64> {
        let mut command = Command::new("minisat");
        command.args(["-verb=0", &format!("-rnd-seed={}", seed + 1)]);
        for (name, value) in setting.iter().filter(|(name, _)| *name != "random") {
            let name = name.replace('_', "-");
            command.arg(match value.as_str() {
                Some("on") => format!("-{name}"),
                Some("off") => format!("-no-{name}"),
                Some(word) => format!("-{name}={}", word.trim_start_matches("level")),
                None => format!("-{name}={value}"),
            });
        }
        let started = Instant::now();
        let mut child =
            command.arg(self.0.path().join(instance.to_string())).stdout(Stdio::null()).spawn().unwrap();
        let end = pidfd_open(Pid::from_child(&child), PidfdFlags::empty()).unwrap();
        let left = Duration::from_secs_f64(limit).saturating_sub(started.elapsed()).try_into().unwrap();
        let has_ended = poll(&mut [PollFd::new(&end, PollFlags::IN)], Some(&left)).unwrap() > 0;
        let seconds = started.elapsed().as_secs_f64();
        if !has_ended {
            child.kill().unwrap();
        }
        let status = child.wait().unwrap();
        assert!(
            !has_ended || status.code().is_some_and(|code| SOLVED_CODES.contains(&code)),
            "{command:?}: {status}"
        );
        (has_ended && seconds <= limit).then_some(seconds)
    }
}

fn formula(instance: u64) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(instance);
    let mut text = format!("p cnf {VARIABLES} {CLAUSES}\n");
    for _ in 0..CLAUSES {
        for variable in sample(&mut random, VARIABLES, 3) {
            write!(text, "{}{} ", if random.random_bool(0.5) { "-" } else { "" }, variable + 1).unwrap();
        }
        text += "0\n";
    }
    text
}

/// `None` if MiniSat is not installed.
pub fn scenario() -> Option<Scenario> {
    Command::new("minisat").arg("--help").output().ok()?;
    let folder = tempfile::tempdir().unwrap();
    for instance in 0..HELD_OUT.end {
        std::fs::write(folder.path().join(instance.to_string()), formula(instance)).unwrap();
    }
    let words = |words: &[&str]| Domain::Words(words.iter().map(|&word| word.to_owned()).collect());
    let (switch, levels) = (words(&["on", "off"]), words(&["level0", "level1", "level2"]));
    let parameter = |name: &str, domain: &Domain, default: Value, parent: Option<&str>| Parameter {
        name: name.to_owned(),
        domain: domain.clone(),
        default,
        when: parent.map(|parent| (parent.to_owned(), "on".to_owned())),
    };
    let parameters = vec![
        parameter("luby", &switch, json!("on"), None),
        parameter("rinc", &Domain::Real(1.1, 4.0), json!(2.0), None),
        parameter("rfirst", &Domain::LogInteger(5, 5000), json!(100), None),
        parameter("var_decay", &Domain::Real(0.5, 0.999), json!(0.95), None),
        parameter("cla_decay", &Domain::Real(0.5, 0.9999), json!(0.999), None),
        parameter("gc_frac", &Domain::Log(0.01, 0.9), json!(0.2), None),
        parameter("phase_saving", &levels, json!("level2"), None),
        parameter("ccmin_mode", &levels, json!("level2"), None),
        parameter("random", &switch, json!("off"), None),
        parameter("rnd_freq", &Domain::Log(0.001, 0.5), json!(0.02), Some("random")),
        parameter("pre", &switch, json!("on"), None),
        parameter("asymm", &switch, json!("off"), Some("pre")),
        parameter("elim", &switch, json!("on"), Some("pre")),
        parameter("grow", &Domain::LogInteger(1, 50), json!(1), Some("elim")),
    ];
    let name = format!("MiniSat on 3-SAT, {} parameters", parameters.len());
    Some(Scenario { name, parameters, solver: Box::new(MiniSat(folder)), cutoff: 0.2, budget: 8.0 })
}
