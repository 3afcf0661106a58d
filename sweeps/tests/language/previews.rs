//! A source that was shown false previews, and had them withdrawn, proposes what it would have without them.

use std::collections::VecDeque;
use std::sync::Arc;

use cutsweep_model::{Ending, Observation, Proposal, Retry, Status, TrialId, TrialSource};
use cutsweep_sweeps::PlanSource;

use crate::{command, plan};

/// The true loss is a byte of the trial's id.
fn result(proposal: &Proposal, error: f64) -> Observation {
    Observation {
        id: proposal.id,
        ending: Ending {
            status: Status::Ok,
            attempts: 1,
            limits: proposal.needs.limits,
            ..Ending::default()
        },
        metrics: [("loss", Some((f64::from(proposal.id.0[0]) + error).into()))].into_iter().collect(),
        ..Observation::default()
    }
}

/// Runs one trial at a time. Each is first interrupted with a false loss, if `depth` is above 0, and the
/// source goes on from that for so many previews before they are withdrawn.
fn trials_run(sweep: &str, depth: usize) -> Vec<TrialId> {
    let mut source = PlanSource::new(Arc::new(plan(&command(sweep))), Retry::Never);
    let (mut open, mut done) = (VecDeque::from_iter(std::iter::from_fn(|| source.propose())), Vec::new());
    while !open.is_empty() {
        let mut previewed = 0;
        while previewed < depth.min(open.len()) {
            source.preview(&result(&open[previewed], -1000.0));
            open.extend(std::iter::from_fn(|| source.propose()));
            previewed += 1;
        }
        for id in Vec::from_iter(open.iter().take(previewed).map(|proposal| proposal.id)) {
            let retracted = source.withdraw(id);
            open.retain(|proposal| retracted.iter().all(|other| other.position != proposal.position));
        }
        let proposal = open.pop_front().unwrap();
        source.observe(&result(&proposal, 0.0));
        open.extend(std::iter::from_fn(|| source.propose()));
        done.push(proposal.id);
    }
    done
}

#[test]
fn withdrawn_previews_change_neither_a_search_nor_the_seeds_of_a_point() {
    let goal = "goal: {minimize: loss}\n";
    for sweep in [
        format!(
            "{goal}parameters: {{x: {{from: 0, to: 1}}}}\nsample: {{method: tpe, trials: 25, parallel: 1}}"
        ),
        format!(
            "{goal}parameters: {{x: [1, 2, 3], y: [a, b, c, d]}}\nseeds: 2\nsample: {{method: tpe, trials: 12, parallel: 3}}"
        ),
        "parameters: {x: [1, 2, 3]}\nseeds: {min: 2, max: 30, until: {metric: loss, within: 30}}".to_owned(),
    ] {
        let undisturbed = trials_run(&sweep, 0);
        assert!(undisturbed.len() > 12, "{sweep}");
        for depth in [1, 4] {
            assert_eq!(trials_run(&sweep, depth), undisturbed, "{sweep}, {depth}");
        }
    }
}
