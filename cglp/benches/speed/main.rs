//! Times each fast path beside its peer, in CPU seconds of one thread, and each pruner beside plain search.
//!
//! Arguments pick parts: `pruners`, `larger`, `miplib`, `simplex`, `training`, `rank2`, `oracle`. `make bench` runs all.

mod pruners;
mod search;
mod training;

/// What `work` gives, and the CPU time that it took.
fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let cpu_seconds = || {
        // Yielding makes the kernel bring the count up to date.
        std::thread::yield_now();
        let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
        statistics.split(' ').next().unwrap().parse::<f64>().unwrap() * 1e-9
    };
    let before = cpu_seconds();
    (work(), cpu_seconds() - before)
}

/// The least time of three runs.
fn best_of_three<T>(work: impl Fn() -> T) -> (T, f64) {
    (0..3).map(|_| timed(&work)).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

fn compare(what: &str, ours: f64, peer: f64, target: f64, note: &str) {
    let verdict = if peer / ours >= target { "met" } else { "MISSED" };
    println!(
        "{what:<34} {ours:>8.3} s against {peer:>8.3} s: {:>7.1} times (target {target}, {verdict}). {note}",
        peer / ours
    );
}

fn main() {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let parts: [(&str, fn()); 7] = [
        ("pruners", pruners::at_40_by_50),
        ("larger", pruners::larger),
        ("miplib", pruners::miplib),
        ("simplex", search::simplex),
        ("training", training::training),
        ("rank2", search::rank_two),
        ("oracle", search::oracle),
    ];
    for part in parts.into_iter().filter(|part| chosen.is_empty() || chosen.iter().any(|name| name == part.0))
    {
        part.1();
    }
}
