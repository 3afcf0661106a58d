//! One order for points that have several goals, so that a sampler need know of only one.
//!
//! Each draw weighs the goals in several new ways, and each way ranks the points by their worst weighted goal
//! (Chebyshev's scalarisation). Unlike a weighted sum, that reaches the hollow parts of a Pareto front too. The
//! winners of all the ways come first, then their runners-up, and so on.

use cutsweep_model::Standing;

use crate::policy::samplers::{MAX_SOBOL_POINTS, Sequence};

const WEIGHINGS: usize = 16;
/// How much the sum of the goals counts beside the worst, so that a point which another beats comes after it.
const WEIGHT_OF_SUM: f64 = 0.05;
/// A goal's scale reaches from its best value to this quantile, which a few diverged trials do not move.
const END_OF_SCALE: f64 = 0.9;

/// The places of `standings`, from the most promising for the draw of this number.
pub(super) fn ranking(standings: &[&Standing], draw: usize, seed: u32) -> Vec<usize> {
    let mut order = Vec::from_iter(0..standings.len());
    let goals = standings.first().map_or(0, |standing| standing.losses.len());
    if goals <= 1 {
        order.sort_by(|&one, &other| standings[one].order(standings[other]));
        return order;
    }
    let scaled = scaled_losses(standings);
    let mut ranks = vec![usize::MAX; standings.len()];
    for weighing in 0..WEIGHINGS {
        let weights = weights(goals, (draw * WEIGHINGS + weighing) % MAX_SOBOL_POINTS, seed);
        let key = |losses: &Vec<f64>| {
            let worst =
                losses.iter().zip(&weights).map(|(loss, weight)| loss * weight).fold(f64::MIN, f64::max);
            worst + WEIGHT_OF_SUM * losses.iter().sum::<f64>()
        };
        let keys = Vec::from_iter(scaled.iter().map(key));
        order.sort_by(|&one, &other| {
            standings[one].order_of_tiers(standings[other]).then(keys[one].total_cmp(&keys[other]))
        });
        for (rank, &place) in order.iter().enumerate() {
            ranks[place] = ranks[place].min(rank * WEIGHINGS + weighing);
        }
    }
    order.sort_by_key(|&place| ranks[place]);
    order
}

/// They add up to 1, and are spread evenly over all that do.
fn weights(goals: usize, number: usize, seed: u32) -> Vec<f64> {
    let share = |goal: usize| Sequence::Sobol { seed: !seed, dimension: goal as u32 }.at(number);
    let exponentials = Vec::from_iter((0..goals).map(|goal| f64::EPSILON - (1.0 - share(goal)).ln()));
    let sum: f64 = exponentials.iter().sum();
    exponentials.iter().map(|exponential| exponential / sum).collect()
}

/// Each point's losses, on scales on which the Pareto front lies between 0 and 1.
fn scaled_losses(standings: &[&Standing]) -> Vec<Vec<f64>> {
    let front = Standing::front(standings);
    let mut scaled = vec![Vec::new(); standings.len()];
    for goal in 0..standings[0].losses.len() {
        let mut all = Vec::from_iter(standings.iter().map(|standing| standing.losses[goal]));
        let of_front = front.iter().map(|&place| all[place]);
        let (best, worst) = (of_front.clone().fold(f64::MAX, f64::min), of_front.fold(f64::MIN, f64::max));
        all.sort_by(f64::total_cmp);
        let range = worst.max(all[((all.len() - 1) as f64 * END_OF_SCALE) as usize]) - best;
        for (losses, standing) in scaled.iter_mut().zip(standings) {
            losses.push((standing.losses[goal] - best) / if range > 0.0 { range } else { 1.0 });
        }
    }
    scaled
}
