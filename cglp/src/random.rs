//! One independent random stream for each use of a seed, so that changing one
//! setting never changes the data drawn for another.

use rand::SeedableRng;

pub(crate) type Rng = rand_chacha::ChaCha8Rng;

/// Every stored result depends on these numbers: never renumber them.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Cone = 1,
    Redundancy = 2,
    Training = 3,
    Test = 4,
    Model = 5,
    Knapsack = 6,
    Sampling = 7,
    Ties = 8,
    Labels = 9,
}

pub(crate) fn stream(seed: u64, purpose: Purpose) -> Rng {
    let mut rng = Rng::seed_from_u64(seed);
    rng.set_stream(purpose as u64);
    rng
}
