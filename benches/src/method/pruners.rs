//! Each pruner against plain search on the dense simplex.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use cglp::{NodeLearning, Outcome, Program, Pruner, Reference, Report, RightHandSide, Search};

/// The defaults were tuned on the seeds below this one.
const FIRST_SEED: u64 = 100;
/// The programs are the first whose plain trees are of this size.
const PLAIN_NODES: std::ops::RangeInclusive<u64> = 3_000..=400_000;
const TIME_LIMIT: Duration = Duration::from_secs(600);
/// A search that is quicker than this runs twice, and its lesser time counts.
const QUICK: Duration = Duration::from_secs(20);

/// A pruner, and its targets at 40 x 50.
struct Contender {
    name: &'static str,
    pruner: fn(u64) -> Pruner,
    least_kept: f64,
    least_saved: f64,
    least_speed: f64,
}

const CONTENDERS: [Contender; 4] = [
    Contender {
        name: "learned",
        pruner: |seed| Pruner::Learned(seeded(NodeLearning::learned(), seed)),
        least_kept: 0.9,
        least_saved: 0.8,
        least_speed: 2.0,
    },
    Contender {
        name: "guided",
        pruner: |seed| Pruner::Guided(seeded(NodeLearning::guided(), seed)),
        least_kept: 1.0,
        least_saved: 0.9,
        least_speed: 1.2,
    },
    Contender {
        name: "probing",
        pruner: |_| Pruner::Probing,
        least_kept: 1.0,
        least_saved: 0.9,
        least_speed: 1.0 / 1.3,
    },
    Contender {
        name: "cglp",
        pruner: |_| Pruner::Cglp,
        least_kept: 1.0,
        least_saved: 0.9,
        least_speed: 1.0 / 4.0,
    },
];

fn seeded(mut learning: NodeLearning, seed: u64) -> NodeLearning {
    learning.seed = seed;
    learning
}

/// How a pruner did on one program, against plain search.
struct Comparison {
    kept_optimum: bool,
    saved: f64,
    speed: f64,
}

impl Comparison {
    fn new(pruned: &Report, plain: &Report) -> Self {
        let is_finished = matches!(pruned.outcome, Outcome::Optimal | Outcome::Heuristic);
        let gap = pruned.objective.zip(plain.objective).map(|(ours, optimum)| (ours - optimum).abs());
        Self {
            kept_optimum: is_finished && gap.is_some_and(|gap| gap < 1e-6),
            saved: 1.0 - pruned.total.nodes as f64 / plain.total.nodes as f64,
            speed: plain.total.solve_time.div_duration_f64(pruned.total.solve_time),
        }
    }
}

/// Plain search's report, then each contender's. They take turns, so that a slow spell of the machine hits all alike.
fn race(program: &Program, mut search: Search, seed: u64) -> Vec<Report> {
    let mut run = |pruner| {
        (search.pruner, search.deadline) = (pruner, Some(Instant::now() + TIME_LIMIT));
        search.run(program).unwrap()
    };
    let mut pruners = vec![Pruner::None];
    pruners.extend(CONTENDERS.iter().map(|contender| (contender.pruner)(seed)));
    let mut reports: Vec<Report> = pruners.iter().map(|&pruner| run(pruner)).collect();
    for (report, &pruner) in reports.iter_mut().zip(&pruners) {
        if report.total.solve_time < QUICK {
            report.total.solve_time = report.total.solve_time.min(run(pruner).total.solve_time);
        }
    }
    reports
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

fn in_words(speed: f64) -> String {
    if speed >= 1.0 { format!("{speed:.2} times faster") } else { format!("{:.2} times slower", 1.0 / speed) }
}

fn print_summary(races: &[Vec<Report>], has_targets: bool) {
    for (place, contender) in CONTENDERS.iter().enumerate() {
        let results: Vec<_> =
            races.iter().map(|reports| Comparison::new(&reports[place + 1], &reports[0])).collect();
        let kept = results.iter().filter(|result| result.kept_optimum).count();
        let saved = mean(results.iter().map(|result| result.saved));
        let speed = mean(results.iter().map(|result| result.speed.ln())).exp();
        let Contender { name, least_kept, least_saved, least_speed, .. } = *contender;
        print!(
            "  {name:<8} optimum kept {kept:>2} of {}, nodes saved {:.1}%, {}",
            races.len(),
            100.0 * saved,
            in_words(speed)
        );
        if has_targets {
            let is_met = kept as f64 >= least_kept * races.len() as f64
                && saved >= least_saved
                && speed >= least_speed;
            let verdict = crate::verdict(is_met);
            print!(
                " (targets {:.0}%, {:.0}%, {}: {verdict})",
                100.0 * least_kept,
                100.0 * least_saved,
                in_words(least_speed)
            );
        }
        println!();
    }
}

fn knapsacks(variables: usize, rows: usize, count: usize, has_targets: bool) {
    let sizing = Search { node_limit: Some(PLAIN_NODES.end() + 1), ..Search::default() };
    let (mut races, mut seed) = (Vec::new(), FIRST_SEED);
    while races.len() < count {
        let program =
            Program::knapsack(variables, rows, RightHandSide::Planted { slack: 200 }, seed).unwrap();
        if PLAIN_NODES.contains(&sizing.run(&program).unwrap().total.nodes) {
            races.push(race(&program, Search::default(), seed));
        }
        seed += 1;
    }
    let nodes = mean(races.iter().map(|reports| (reports[0].total.nodes as f64).ln())).exp();
    let seconds = mean(races.iter().map(|reports| reports[0].total.solve_time.as_secs_f64().ln())).exp();
    println!(
        "{count} planted {variables} x {rows} programs of seeds {FIRST_SEED} to {}; plain search takes {nodes:.0} nodes and {seconds:.3} s",
        seed - 1
    );
    print_summary(&races, has_targets);
}

pub fn at_40_by_50() {
    knapsacks(40, 50, 40, true);
}

pub fn larger() {
    knapsacks(45, 55, 20, false);
    knapsacks(50, 60, 20, false);
}

/// The paper's six programs, with the optimum as the cutoff and the objective row.
pub fn miplib() {
    let variable = |name| std::env::var_os(name).map(PathBuf::from);
    let cache =
        variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache"))).unwrap_or_default();
    let folder = variable("CUTSWEEP_DATA").unwrap_or_else(|| cache.join("cutsweep/data"));
    let mut races = Vec::new();
    for name in ["p0033", "pipex", "sentoy", "stein27", "enigma", "lseu"] {
        let path = folder.join(format!("{name}.mps"));
        let Ok(text) = std::fs::read_to_string(&path) else {
            println!("MIPLIB NOT MEASURED: {} is missing. CUTSWEEP_DATA names its folder.", path.display());
            return;
        };
        let program = Program::parse(&text).unwrap();
        let Reference::Optimal(optimum) = program.reference(None).unwrap() else {
            panic!("{name} is feasible")
        };
        let search = Search { cutoff: Some(optimum), objective_row: true, ..Search::default() };
        let reports = race(&program, search, FIRST_SEED);
        print!("{name:<8}");
        let names = ["none"].into_iter().chain(CONTENDERS.iter().map(|contender| contender.name));
        for (pruner, report) in names.zip(&reports) {
            print!(" {pruner} {} nodes, {:.4} s;", report.total.nodes, report.total.solve_time.as_secs_f64());
        }
        let is_met = reports.iter().all(|report| report.outcome != Outcome::TimeLimit);
        println!(" (target {} s each: {})", TIME_LIMIT.as_secs(), crate::verdict(is_met));
        races.push(reports);
    }
    print_summary(&races, false);
}
