//! The figures of docs/performance.md. Arguments pick parts; `make bench` runs all.

mod coordinator;
mod method;
mod peer;
mod tpe;
mod tuning;

const PARTS: [(&str, fn()); 19] = [
    ("overhead", coordinator::overhead::against_xargs),
    ("transfer", coordinator::transfer::against_scp),
    ("rounds", coordinator::rounds::against_one_round),
    ("growth", coordinator::growth::tenfold),
    ("scale", coordinator::scale::scale),
    ("report", coordinator::report::report),
    ("page", coordinator::page::cost),
    ("solvers", method::solvers::against_highs_and_scip),
    ("pruners", method::pruners::at_40_by_50),
    ("larger", method::pruners::larger),
    ("miplib", method::pruners::miplib),
    ("simplex", method::search::simplex),
    ("training", method::training::training),
    ("rank2", method::search::rank_two),
    ("oracle", method::search::oracle),
    ("tpe", tpe::against_peers),
    ("race", tuning::racing::against_irace),
    ("stopping", tuning::stopping::against_pruners),
    ("fronts", tuning::fronts::against_optuna),
];

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}

fn main() {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let names = PARTS.map(|(name, _)| name);
    if let Some(unknown) = chosen.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("error: there is no benchmark `{unknown}`; choose among {}", names.join(", "));
        std::process::exit(2);
    }
    for (name, part) in PARTS {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            part();
        }
    }
}
