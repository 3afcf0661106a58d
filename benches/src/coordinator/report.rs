//! How long the report of 100,000 trials with six parameters takes.

use cutsweep_model::Word;
use cutsweep_proto::assignment::Task;

use super::scale::{Watcher, answer_at_once, raise_open_file_limit};
use super::{cutsweep, scratch, seconds};
use crate::{median, verdict};

const GRID: &str = "seeds: 2, parameters: {a: {from: 1, to: 10, step: 1}, b: {from: 0.1, to: 1, step: 0.1}, \
    c: [1, 2, 3, 4, 5], d: [p, q, r, s, t], e: [1, 10, 100, 1000], f: [1, 2, 3, 4, 5]}";
const SAMPLE: &str = "sample: {method: random, trials: 100000}, parameters: {a: {from: 1, to: 10}, \
    b: {from: 0.001, to: 1, log: true}, c: {from: 1, to: 50, step: 1}, d: [p, q, r, s, t], e: {from: 0, to: 1}, f: {from: 0, to: 1}}";

/// A loss that the parameters explain, so that the surrogate has work to do.
fn metrics(trial: &cutsweep_proto::Assignment) -> String {
    let Some(Task::Command(task)) = &trial.task else { panic!("the trial is no command") };
    let words = task.arguments.iter().map(|word| Word::from(word.clone()).fill("", ""));
    let numbers: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
    let [a, b, c, e, f] = numbers[..] else { panic!("no five numbers in {task:?}") };
    let loss =
        (a - 4.0).powi(2) + b.ln().powi(2) + (c * f).sin() + e.sqrt() + f64::from(trial.trial_id[0]) / 100.0;
    format!(r#"{{"loss": {loss}, "accuracy": {}}}"#, 1.0 / (1.0 + loss))
}

/// The median of three runs of `cutsweep report`, which reads `run.db` and also writes the Parquet files.
pub fn report() {
    raise_open_file_limit();
    for (name, space) in [("a grid", GRID), ("a sample", SAMPLE)] {
        let command = "[/bin/true, '{a}', '{b}', '{c}', '{d}', '{e}', '{f}']";
        let (folder, sweep) = (
            scratch(),
            format!("{{pipeline: command, command: {command}, goal: {{minimize: loss}}, {space}}}"),
        );
        answer_at_once(folder.path(), &sweep, 100_000, Watcher::None, metrics);
        let mut report = cutsweep();
        report.args(["report", "out"]).current_dir(folder.path());
        let time = median((0..3).map(|_| seconds(&mut report)));
        assert!(folder.path().join("out/figures/sweep-effects-on-loss.svg").exists());
        println!(
            "The report of 100,000 trials on {name} of six parameters: {time:.1} s (target: under 10, {})",
            verdict(time < 10.0)
        );
    }
}
