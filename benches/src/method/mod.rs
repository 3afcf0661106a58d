//! Times each fast path beside its peer, in CPU seconds of one thread, and each pruner beside plain search.

pub mod pruners;
pub mod search;
pub mod solvers;
pub mod training;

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
    let verdict = crate::verdict(peer / ours >= target);
    println!(
        "{what:<34} {ours:>8.3} s against {peer:>8.3} s: {:>7.1} times (target {target}, {verdict}). {note}",
        peer / ours
    );
}
