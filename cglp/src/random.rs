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

/// A seed that depends on `seed` and on each of the numbers, and is the same in every release.
pub(crate) fn mixed_seed(mut seed: u64, numbers: impl IntoIterator<Item = f64>) -> u64 {
    for number in numbers {
        // The rotation carries a change of sign, which is in the top bit, into later products.
        seed = (seed ^ number.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    }
    seed
}

pub(crate) fn stream(seed: u64, purpose: Purpose) -> Rng {
    let mut rng = Rng::seed_from_u64(seed);
    rng.set_stream(purpose as u64);
    rng
}
