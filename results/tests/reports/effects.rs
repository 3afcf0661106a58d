//! Shares of variance against statsmodels' `anova_lm`, and against functions whose shares are known.

use std::collections::HashMap;
use std::f64::consts::PI;

use cutsweep_model::{Status, SweepInfo};
use cutsweep_pipelines::Builtin;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use crate::sweep::{Report, Trial, ok, program};

/// Each term's share, and the ends of its interval.
fn terms(report: &Report) -> HashMap<String, [f64; 3]> {
    let term = |row: HashMap<String, String>| {
        (row["term"].clone(), ["share", "low", "high"].map(|name| row[name].parse().unwrap()))
    };
    report.csv("effects").into_iter().map(term).collect()
}

fn effects_on(metric: &str, parameters: &[&str]) -> SweepInfo {
    program(parameters, json!({"report": [{"type": "effects", "metrics": metric}]}))
}

/// A full grid of levels from 1, with the seed changing fastest. `metrics` also gets a scattered number below 1.
fn grid(
    axes: &[(&str, usize)],
    seeds: usize,
    mut metrics: impl FnMut(&[f64], usize, f64) -> Value,
) -> Vec<Trial> {
    let mut trials = Vec::new();
    for index in 0..seeds * axes.iter().map(|axis| axis.1).product::<usize>() {
        let (mut rest, mut levels, mut parameters) = (index / seeds, Vec::new(), json!({}));
        for &(name, count) in axes.iter().rev() {
            levels.insert(0, (1 + rest % count) as f64);
            parameters[name] = json!(1 + rest % count);
            rest /= count;
        }
        let scattered = ((index * index * 7919 + index * 104_729) % 10_007) as f64 / 10_007.0;
        trials.push(ok(parameters, index % seeds, metrics(&levels, index % seeds, scattered)));
    }
    trials
}

#[track_caller]
fn assert_shares(report: &Report, expected: &[(&str, f64)], tolerance: f64) {
    let terms = terms(report);
    assert_eq!(terms.len(), expected.len(), "{terms:?}");
    for (term, share) in expected {
        assert!((terms[*term][0] - share).abs() <= tolerance, "{term} is not {share}: {terms:?}");
    }
}

#[test]
fn two_parameters_have_the_shares_of_statsmodels() {
    let y = |x: &[f64], _, u: f64| json!({"y": 2.0 * x[0] + (x[1] - 2.0).powi(2) + 0.8 * x[0] * (x[1] % 2.0) + 4.0 * u});
    let report = Report::of(effects_on("y", &["a", "b"]), &grid(&[("a", 3), ("b", 4)], 5, y));
    // y ~ C(a) * C(b)
    assert_shares(
        &report,
        &[("a", 0.557_092), ("b", 0.295_051), ("a:b", 0.041_564), ("noise", 0.106_293)],
        1e-6,
    );
    assert!(report.table.findings[0].starts_with("a explains 56% ("), "{:?}", report.table.findings);
}

#[test]
fn a_time_has_the_shares_of_its_logarithm() {
    let y =
        |x: &[f64], _, u: f64| json!({"seconds": x[0] * x[0] * x[1] + x[2] * x[1] * x[1] + 6.0 * u * x[0]});
    let report =
        Report::of(effects_on("seconds", &["a", "b", "c"]), &grid(&[("a", 2), ("b", 3), ("c", 4)], 3, y));
    // log(seconds) ~ C(a) * C(b) * C(c)
    let mains = [("a", 0.176_316), ("b", 0.598_973), ("c", 0.133_558), ("other", 0.000_913)];
    let pairs = [("a:b", 0.023_843), ("a:c", 0.019_727), ("b:c", 0.015_953), ("noise", 0.030_716)];
    assert_shares(&report, &[mains, pairs].concat(), 1e-6);
}

#[test]
fn the_instance_that_a_seed_makes_is_a_block() {
    let y = |x: &[f64], seed: usize, u: f64| json!({"nodes": (100.0 * (seed + 1) as f64 * (x[0] + x[0] / x[1] + 2.0 * u)).round()});
    let report = Some(json!([{"type": "effects", "metrics": "nodes"}]));
    let info = SweepInfo { axes: vec!["K".into(), "L".into()], report, ..Builtin::Bnb.describe() };
    let report = Report::of(info, &grid(&[("K", 4), ("L", 3)], 6, y));
    // log(nodes) ~ C(K) * C(L) + C(seed)
    let expected = [
        ("K", 0.329_187),
        ("L", 0.027_529),
        ("K:L", 0.003_55),
        ("instance", 0.600_232),
        ("noise", 0.039_503),
    ];
    assert_shares(&report, &expected, 1e-6);
}

/// In how many of 100 repeats each term's interval holds its true share.
fn coverage<const TERMS: usize>(
    truth: [(&str, f64); TERMS],
    report: impl Fn(u32) -> Report,
) -> [usize; TERMS] {
    let (mut counts, mut largest_error) = ([0; TERMS], 0.0_f64);
    for repeat in 0..100 {
        let terms = terms(&report(repeat));
        for (count, (term, share)) in counts.iter_mut().zip(truth) {
            largest_error = largest_error.max((terms[term][0] - share).abs());
            *count += usize::from((terms[term][1]..=terms[term][2]).contains(&share));
        }
    }
    println!("{truth:?} are covered {counts:?} times; the largest error is {largest_error:.3}");
    counts
}

#[test]
fn on_a_grid_the_intervals_cover_the_true_shares() {
    // With a and b even on -1, 0 and 1, each has the variance 2/3. c does nothing.
    let variances =
        [("a", 4.0 * 2.0 / 3.0), ("b", 2.0 / 3.0), ("a:b", 4.0 / 9.0), ("c", 0.0), ("noise", 1.0)];
    let total: f64 = variances.iter().map(|term| term.1).sum();
    let counts = coverage(variances.map(|(term, variance)| (term, variance / total)), |repeat| {
        let mut random = ChaCha8Rng::seed_from_u64(repeat.into());
        let y = |x: &[f64], _, _| {
            let (a, b) = (x[0] - 2.0, x[1] - 2.0);
            json!({"y": 2.0 * a + b + a * b + random.sample::<f64, _>(StandardNormal)})
        };
        Report::of(effects_on("y", &["a", "b", "c"]), &grid(&[("a", 3), ("b", 3), ("c", 2)], 4, y))
    });
    assert!(counts.iter().all(|&count| count >= 90), "{counts:?}");
}

/// Sobol' indices for the usual constants 7 and 0.1, from the closed form in Homma and Saltelli (1996).
const ISHIGAMI: [(&str, f64); 7] =
    [("a", 0.3139), ("b", 0.4424), ("c", 0.0), ("a:b", 0.0), ("a:c", 0.2437), ("b:c", 0.0), ("other", 0.0)];

fn ishigami(points: u32, seed: u32) -> Report {
    let trial = |index| {
        let [a, b, c] =
            [0, 1, 2].map(|axis| PI * (2.0 * f64::from(sobol_burley::sample(index, axis, seed)) - 1.0));
        ok(
            json!({"a": a, "b": b, "c": c}),
            0,
            json!({"y": a.sin() * (1.0 + 0.1 * c.powi(4)) + 7.0 * b.sin().powi(2)}),
        )
    };
    let info = SweepInfo { sampling: cutsweep_model::Sampling::Drawn, ..effects_on("y", &["a", "b", "c"]) };
    Report::of(info, &Vec::from_iter((0..points).map(trial)))
}

#[test]
fn on_a_sample_the_shares_are_ishigamis() {
    assert_shares(&ishigami(2000, 100), &ISHIGAMI, 0.05);
}

#[test]
#[ignore = "takes several minutes"]
fn on_a_sample_the_intervals_cover_ishigamis_shares() {
    let counts = coverage(ISHIGAMI, |seed| {
        let report = ishigami(2000, 1000 + seed);
        assert_shares(&report, &ISHIGAMI, 0.05);
        report
    });
    assert!(counts.iter().all(|&count| count >= 90), "{counts:?}");
}

#[test]
#[ignore = "takes a minute or two"]
fn on_a_small_noisy_sample_the_intervals_still_cover() {
    // a and b are even on -1 to 1, with the variance 1/3. c does nothing. With one seed, the noise is `other`.
    let variances =
        [("a", 4.0 / 3.0), ("b", 1.0 / 3.0), ("c", 0.0), ("a:b", 1.0 / 9.0), ("a:c", 0.0), ("other", 0.25)];
    let total: f64 = variances.iter().map(|term| term.1).sum();
    let counts = coverage(variances.map(|(term, variance)| (term, variance / total)), |repeat| {
        let mut random = ChaCha8Rng::seed_from_u64(repeat.into());
        let trial = |_| {
            let [a, b, c]: [f64; 3] = std::array::from_fn(|_| random.random_range(-1.0..1.0));
            let y = 2.0 * a + b + a * b + 0.5 * random.sample::<f64, _>(StandardNormal);
            ok(json!({"a": a, "b": b, "c": c}), 0, json!({"y": y}))
        };
        let info =
            SweepInfo { sampling: cutsweep_model::Sampling::Drawn, ..effects_on("y", &["a", "b", "c"]) };
        Report::of(info, &Vec::from_iter((0..150).map(trial)))
    });
    assert!(counts.iter().all(|&count| count >= 90), "{counts:?}");
    let counts = coverage(ISHIGAMI, |seed| ishigami(256, 1000 + seed));
    assert!(counts.iter().all(|&count| count >= 90), "{counts:?}");
}

#[test]
fn the_surrogate_fits_friedmans_function_as_well_as_scikit_learn() {
    let trial = |index: u32| {
        let [a, b, c, d, e] =
            [2.0_f64, 3.0, 5.0, 7.0, 11.0].map(|prime| (f64::from(index) * prime.sqrt()).fract());
        let y = 10.0 * (PI * a * b).sin() + 20.0 * (c - 0.5).powi(2) + 10.0 * d + 5.0 * e;
        ok(json!({"a": a, "b": b, "c": c, "d": d, "e": e}), 0, json!({"y": y}))
    };
    let info = SweepInfo {
        sampling: cutsweep_model::Sampling::Drawn,
        ..effects_on("y", &["a", "b", "c", "d", "e"])
    };
    let notes = Report::of(info, &Vec::from_iter((1..=1000).map(trial))).table.notes.join(" ");
    let fit: f64 = notes.split_once("R² is ").unwrap().1[..4].parse().unwrap();
    // In five folds, HistGradientBoostingRegressor has 0.960 and GradientBoostingRegressor 0.948.
    assert!(fit >= 0.95, "{notes}");
}

#[test]
fn pure_noise_gets_no_shares_from_a_sample_and_no_claim_from_a_grid() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let trial = |_| {
        ok(
            json!({"a": random.random::<f64>(), "b": random.random::<f64>()}),
            0,
            json!({"y": random.random::<f64>()}),
        )
    };
    let info = SweepInfo { sampling: cutsweep_model::Sampling::Drawn, ..effects_on("y", &["a", "b"]) };
    let report = Report::of(info, &Vec::from_iter((0..200).map(trial)));
    assert!(report.says("a surrogate fits too poorly").csv("effects").is_empty());

    let trials = grid(&[("a", 3), ("b", 3)], 3, |_, _, _| json!({"y": random.random::<f64>()}));
    let findings = Report::of(effects_on("y", &["a", "b"]), &trials).table.findings;
    assert!(findings.iter().all(|finding| finding.starts_with("Noise between seeds")), "{findings:?}");
}

#[test]
fn a_ragged_grid_gets_a_surrogate_and_the_default_report_has_effects() {
    let mut trials = grid(&[("a", 8), ("b", 8)], 1, |x, _, _| json!({"y": 3.0 * x[0] + x[1]}));
    trials.remove(27);
    let report = Report::of(program(&["a", "b"], json!({})), &trials);
    report.says("The 63 points are no full grid");
    assert_shares(&report, &[("a", 0.9), ("b", 0.1), ("a:b", 0.0), ("other", 0.0)], 0.03);
    assert!(report.labels("effects-on-y").ends_with(&["8".to_owned()]));
}

#[test]
fn a_finding_says_if_trials_are_missing_from_it() {
    let y = |x: &[f64], seed, u: f64| json!({"y": (seed > 0).then_some(9.0 * x[0] + u)});
    let findings =
        Report::of(effects_on("y", &["a", "b"]), &grid(&[("a", 2), ("b", 2)], 4, y)).table.findings;
    assert!(
        findings[0].ends_with("of the variance in y among the 12 of 16 trials that gave it."),
        "{findings:?}"
    );
}

#[test]
fn a_baseline_takes_the_size_of_the_instance_out_of_the_shares() {
    let mut trials = Vec::new();
    for seed in 0..4 {
        let plain = 64 * 100_u64.pow(seed as u32);
        trials.push(ok(json!({"pruner": "none"}), seed, json!({"nodes": plain})));
        // In powers of two, K moves the ratio by 2 and L by 1, so their variances are as 4 to 1.
        for (layers, multipliers, divisor) in [(5, 5, 1), (5, 10, 2), (10, 5, 4), (10, 10, 8)] {
            let parameters = json!({"pruner": "cglp", "K": layers, "L": multipliers});
            trials.push(ok(parameters, seed, json!({"nodes": plain / divisor})));
        }
    }
    let item = json!({"type": "effects", "metrics": "nodes", "baseline": {"pruner": "none"}});
    let axes = ["pruner", "K", "L"].map(String::from).to_vec();
    let report =
        Report::of(SweepInfo { axes, report: Some(json!([item])), ..Builtin::Bnb.describe() }, &trials);
    let terms = terms(&report);
    assert!((terms["K"][0] - 0.8).abs() < 1e-9 && (terms["L"][0] - 0.2).abs() < 1e-9, "{terms:?}");
    report.says("of the variance in relative nodes");
}

#[test]
fn the_few_nodes_of_a_search_that_ran_out_of_time_are_no_effect() {
    let report = |nodes_at_limit: u32| {
        let mut trials = Vec::new();
        for seed in 0..3 {
            for (rank, layers, nodes) in [(1, 5, 800), (2, 5, 800), (1, 10, 400), (2, 10, 400)] {
                let trial =
                    ok(json!({"pruner": "cglp", "rank": rank, "K": layers}), seed, json!({"nodes": nodes}));
                let timed_out = Trial {
                    status: Status::Timeout,
                    metrics: json!({"nodes": nodes_at_limit}),
                    ..ok(trial.parameters.clone(), seed, Value::Null)
                };
                trials.push(if (rank, layers, seed) == (2, 10, 0) { timed_out } else { trial });
            }
        }
        let (axes, item) =
            (["rank", "K"].map(String::from).to_vec(), json!({"type": "effects", "metrics": "nodes"}));
        Report::of(SweepInfo { axes, report: Some(json!([item])), ..Builtin::Bnb.describe() }, &trials)
    };
    assert!(terms(&report(3))["K"][0] > 0.999);
    report(3).says("Trials that hit a limit too early to tell their nodes are left out: 1.");
    // These are a true sign of a large tree.
    report(5000).says("Trials that hit a limit (1) enter");
}
