//! What a trial needs of a worker, and what a worker has left.

use crate::Gpus;

/// The parts of a machine that a trial needs, or that a worker offers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Resources {
    /// Each is one of the worker's slots.
    pub cpus: u32,
    pub gpus: Gpus,
    /// Bytes, over all processes. A trial without this limit reserves nothing.
    pub memory: Option<u64>,
}

impl Resources {
    /// What a trial needs unless its sweep says otherwise.
    pub const ONE_CPU: Self = Self { cpus: 1, gpus: Gpus::NONE, memory: None };

    /// How many trials with these needs run at once on so many CPUs and GPUs.
    pub fn trials_at_once(self, needs: Self) -> u32 {
        (self.cpus / needs.cpus.max(1))
            .min(self.gpus.footprint().checked_div(needs.gpus.footprint()).unwrap_or(u32::MAX))
    }

    /// The least that meets both needs.
    pub fn larger(self, other: Self) -> Self {
        let memory = self.memory.zip(other.memory).map(|(one, other)| one.max(other));
        Self { cpus: self.cpus.max(other.cpus), gpus: self.gpus.max(other.gpus), memory }
    }
}

/// A worker's resources, and how much of them its trials hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pool {
    pub capacity: Resources,
    // These are wide enough not to overflow, however many trials a worker claims to run.
    used_cpus: u64,
    used_gpus: u64,
    used_memory: u128,
}

impl Pool {
    pub fn new(capacity: Resources) -> Self {
        Self { capacity, ..Self::default() }
    }

    pub fn is_idle(&self) -> bool {
        self.used_cpus == 0
    }

    /// Whether some trial might still fit.
    pub fn has_room(&self) -> bool {
        self.used_cpus < self.capacity.cpus.into()
    }

    /// Whether the trial would fit if the pool were idle. A limit on memory is only an upper bound,
    /// so a trial may have a higher one than the worker's whole memory.
    pub fn suits(&self, needs: Resources) -> bool {
        needs.cpus <= self.capacity.cpus && needs.gpus <= self.capacity.gpus
    }

    /// Whether the trial can start now.
    pub fn fits(&self, needs: Resources) -> bool {
        let has_cpus = self.used_cpus + u64::from(needs.cpus) <= self.capacity.cpus.into();
        let memory = self.used_memory + u128::from(needs.memory.unwrap_or(0));
        let has_memory = self.capacity.memory.is_none_or(|capacity| memory <= capacity.into());
        let has_gpus =
            self.used_gpus + u64::from(needs.gpus.footprint()) <= self.capacity.gpus.footprint().into();
        has_cpus && has_gpus && (has_memory || self.is_idle())
    }

    /// Whether the trial can start now, and would take nothing that `waiting` needs once the present trials have ended.
    pub fn fits_beside(&self, needs: Resources, waiting: Resources) -> bool {
        let is_spare = |used: u128, own: u64, theirs: u64, capacity: u64| {
            own == 0 || theirs == 0 || used + u128::from(own) + u128::from(theirs) <= capacity.into()
        };
        let all_memory = self.capacity.memory.unwrap_or(u64::MAX);
        let needs_idle_pool = waiting.memory > Some(all_memory);
        self.fits(needs)
            && !needs_idle_pool
            && is_spare(
                self.used_cpus.into(),
                needs.cpus.into(),
                waiting.cpus.into(),
                self.capacity.cpus.into(),
            )
            && is_spare(
                self.used_gpus.into(),
                needs.gpus.footprint().into(),
                waiting.gpus.footprint().into(),
                self.capacity.gpus.footprint().into(),
            )
            && is_spare(self.used_memory, needs.memory.unwrap_or(0), waiting.memory.unwrap_or(0), all_memory)
    }

    /// Reserves what a trial needs, whether it fits or not.
    pub fn take(&mut self, needs: Resources) {
        self.used_cpus += u64::from(needs.cpus);
        self.used_gpus += u64::from(needs.gpus.footprint());
        self.used_memory += u128::from(needs.memory.unwrap_or(0));
    }

    /// Undoes a [`take`](Self::take).
    pub fn give_back(&mut self, needs: Resources) {
        self.used_cpus -= u64::from(needs.cpus);
        self.used_gpus -= u64::from(needs.gpus.footprint());
        self.used_memory -= u128::from(needs.memory.unwrap_or(0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resources(cpus: u32, memory: u64) -> Resources {
        Resources { cpus, gpus: Gpus::NONE, memory: Some(memory) }
    }

    #[test]
    fn a_trial_fits_while_both_its_cpus_and_its_memory_are_free() {
        let mut pool = Pool::new(resources(4, 10));
        pool.take(resources(2, 6));
        assert!(pool.fits(resources(2, 4)) && pool.fits(Resources::ONE_CPU));
        assert!(!pool.fits(resources(3, 1)) && !pool.fits(resources(1, 5)));
        pool.give_back(resources(2, 6));
        assert!(pool.is_idle() && pool.fits(resources(4, 10)));
    }

    #[test]
    fn a_limit_above_the_whole_memory_fits_only_alone() {
        let mut pool = Pool::new(resources(4, 10));
        assert!(pool.fits(resources(1, 11)) && !pool.fits(resources(5, 1)));
        pool.take(resources(1, 11));
        assert!(pool.has_room() && !pool.fits(Resources::ONE_CPU));
    }
}
