//! The search as solvers do it, with no cutoff, against HiGHS and SCIP.

use std::path::Path;
use std::process::Command;

use cglp::{Branching, HighsSearch, Order, Outcome, Program, Search};
use cutsweep_model::Value;
use cutsweep_pipelines::{Builtin, DataFolder, Problem, Resolver};

use super::{best_of_three, compare, timed};

/// The instance is downloaded if it is missing.
fn load(name: &str) -> Result<Program, Problem> {
    let (instance, mut resolver) = (Value::from(name), Resolver::new(DataFolder::from_environment()));
    let given = |parameter: &str| (parameter == "instance").then_some(&instance);
    let trial = Builtin::Bnb.resolve(given, |file| resolver.load(Builtin::Bnb, Path::new(""), file))?;
    Ok(Program::parse(&trial.input.unwrap().text).unwrap())
}

/// Its optimum and its CPU seconds.
fn by_scip(program: &Program) -> (f64, f64) {
    let file = tempfile::Builder::new().suffix(".lp").tempfile().unwrap();
    std::fs::write(&file, program.to_lp(&[])).unwrap();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/src/method/scip.py");
    let output = Command::new("python3").arg(script).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let printed = String::from_utf8_lossy(&output.stdout);
    let (seconds, optimum) = printed.trim().split_once(' ').unwrap();
    (optimum.parse().unwrap(), seconds.parse().unwrap())
}

/// The CPU seconds of our search, of HiGHS and of SCIP, which have to agree on the optimum.
fn race(name: &str, program: &Program) -> [f64; 3] {
    let search =
        Search { order: Order::Depth, branching: Branching::Pseudocost, fixing: true, ..Search::default() };
    let (report, ours) = best_of_three(|| search.run(program).unwrap());
    let (of_highs, highs) = timed(|| HighsSearch::default().run(program).unwrap());
    let (of_scip, scip) = by_scip(program);
    assert_eq!([report.outcome, of_highs.outcome], [Outcome::Optimal; 2], "{name}");
    let optimum = report.objective.unwrap();
    assert!(
        [of_highs.objective.unwrap(), of_scip].iter().all(|other| (other - optimum).abs() < 1e-5),
        "{name}"
    );
    println!(
        "  {name:<18} {:>7} nodes {ours:>7.4} s; HiGHS {highs:>6.2} s, {:>6.1} times; SCIP {scip:>6.2} s, {:>6.1} times",
        report.total.nodes,
        highs / ours,
        scip / ours
    );
    [ours, highs, scip]
}

pub fn against_highs_and_scip() {
    let miplib =
        ["p0033", "pipex", "sentoy", "stein27", "enigma", "lseu"].map(|name| format!("miplib:{name}"));
    for (title, names, target) in [
        ("the authors' five", Vec::from_iter((1..=5).map(|number| format!("paper:knapsack-{number}"))), 25.0),
        ("mknapcb1", Vec::from_iter((1..=30).map(|number| format!("orlib:mknapcb1#{number}"))), 15.0),
        ("the paper's six of MIPLIB", miplib.to_vec(), 1.0),
    ] {
        let programs = match names.iter().map(|name| load(name)).collect::<Result<Vec<_>, _>>() {
            Ok(programs) => programs,
            Err(problem) => {
                println!("{title}: LEFT OUT. {problem}");
                continue;
            }
        };
        let times = Vec::from_iter(names.iter().zip(&programs).map(|(name, program)| race(name, program)));
        let geometric_mean = |solver: usize| {
            (times.iter().map(|times| times[solver].ln()).sum::<f64>() / times.len() as f64).exp()
        };
        let [ours, highs, scip] = [0, 1, 2].map(geometric_mean);
        compare(
            title,
            ours,
            highs,
            target,
            &format!("Geometric means. SCIP {scip:.3} s: {:.1} times", scip / ours),
        );
    }
}
