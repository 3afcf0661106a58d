//! An amount of GPUs.

/// Whole devices, or a share of one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Gpus {
    pub thousandths: u32,
}

impl Gpus {
    pub const NONE: Self = Self::whole(0);
    pub const ONE: Self = Self::whole(1);

    pub const fn whole(devices: u32) -> Self {
        Self { thousandths: devices.saturating_mul(1000) }
    }

    /// `None` unless the fraction is at least 0.001, and below 1.
    pub fn share(fraction: f64) -> Option<Self> {
        // Rounding down lets three of 0.3334 fit. The nudge is for 0.29, which is a little less than it reads.
        (0.001..1.0)
            .contains(&fraction)
            .then(|| Self { thousandths: ((1000.0 * fraction + 1e-6) as u32).min(999) })
    }

    pub fn is_share(self) -> bool {
        Self::NONE < self && self < Self::ONE
    }

    /// How many devices it is on.
    pub fn devices(self) -> u32 {
        self.thousandths.div_ceil(1000)
    }

    /// The thousandths that it keeps from others. A device takes only two trials of 0.4, so each keeps a half.
    pub fn footprint(self) -> u32 {
        if self.is_share() { 1000 / (1000 / self.thousandths) } else { self.thousandths }
    }
}
