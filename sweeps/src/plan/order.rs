//! The order in which a plan's trials start.

use cutsweep_model::StartOrder;

use super::{Member, PLANNED, Plan};

/// A sweep's grid is cut into this many chunks, which start in a scattered order. The points of a chunk start
/// together, as neighbouring results are cheaper to store.
const CHUNKS: usize = 1024;
/// A single list of up to this many values starts in the order in which it is written.
const MAX_SHORT_LIST: usize = 16;
/// A smaller sweep has no scouts.
const MIN_SCOUTED: usize = 200;
/// A sweep has one scout in so many trials, within these bounds.
const TRIALS_PER_SCOUT: usize = 24;
const SCOUTS: (usize, usize) = (24, 160);

impl Plan {
    pub(crate) fn seed_number(&self, member: Member) -> u32 {
        self.sweeps[member.sweep].space.without_seed(member.point as usize).1 as u32
    }

    /// The points of `start` come first, and then the scouts. Otherwise every point's first seed comes before any second one.
    /// Then costlier trials come first, and then steps of the golden ratio through each sweep, which leave no part of its grid for last.
    pub(crate) fn start_order(&self, member: Member) -> StartOrder {
        let space = &self.sweeps[member.sweep].space;
        if !space.starts.is_empty() && space.is_start(&space.point(member.point as usize).expect(PLANNED)) {
            return StartOrder::default();
        }
        if let Some(place) = self.place_among_scouts(member) {
            return StartOrder([0, 1, place]);
        }
        let (point, seed_number) = space.without_seed(member.point as usize);
        let points = space.len_without_seeds();
        let chunk = (point / points.div_ceil(CHUNKS)) as u32;
        let is_short_list = points <= MAX_SHORT_LIST && space.is_one_list();
        let spread = if is_short_list { chunk } else { chunk.wrapping_mul(0x9E37_79B9) >> 16 };
        // The bits of floats that are not negative are in their order.
        let cheapness = !self.trial(member.trial).cost.to_bits();
        StartOrder([seed_number as u32, cheapness, member.sweep.0.min(0xFFFF) << 16 | spread])
    }

    /// *Scouts* are a random sample of a built-in pipeline's trials, from all seeds. The costliest trials of the first seed
    /// would say little of the time that the others take, as one random program can be thirty times as hard as the next.
    fn place_among_scouts(&self, member: Member) -> Option<u32> {
        let (trial, count) = (self.trial(member.trial), self.findings[member.sweep].trials);
        if trial.cost == 0.0 || count < MIN_SCOUTED || self.sweeps[member.sweep].is_search() {
            return None;
        }
        let scouts = (count / TRIALS_PER_SCOUT).clamp(SCOUTS.0, SCOUTS.1);
        // An id is a hash, so its bytes are as good as random.
        let [a, b, c, d, e, f, g, h, ..] = trial.id.0;
        let is_scout = u32::from_le_bytes([a, b, c, d]) as usize % count < scouts;
        is_scout.then(|| u32::from_le_bytes([e, f, g, h]))
    }
}
