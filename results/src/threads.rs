//! Two parts of the work at once.

use crate::SweepFrames;

/// With more rows, memory counts for more than time, and the parts take turns.
const MAX_ROWS: usize = 250_000;

/// Runs two analyses of `sweeps`, in parallel if the sweeps are small enough.
pub(crate) fn side_by_side<A: Send, B>(
    sweeps: &[SweepFrames],
    one: impl Fn() -> A + Sync,
    other: impl FnOnce() -> B,
) -> (A, B) {
    let rows =
        sweeps.iter().map(|sweep| sweep.trials.height() + sweep.layers.height() + sweep.steps.height());
    if rows.sum::<usize>() <= MAX_ROWS { at_once(one, other) } else { (one(), other()) }
}

pub(crate) fn at_once<A: Send, B>(one: impl Fn() -> A + Sync, other: impl FnOnce() -> B) -> (A, B) {
    std::thread::scope(|scope| match std::thread::Builder::new().spawn_scoped(scope, &one) {
        Ok(thread) => {
            let second = other();
            (thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), second)
        }
        // A cluster's login node may allow no further thread.
        Err(_) => (one(), other()),
    })
}
