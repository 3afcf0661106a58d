/// Why a computation could not be done.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A setting or an input that the method cannot work with.
    #[error("{0}")]
    Invalid(String),
    /// Something was refused from its computed size, before it was built.
    #[error("{what} would have {size:.0} {unit}; the limit is {limit}. {advice}")]
    TooLarge {
        /// What was to be built.
        what: &'static str,
        /// The size that it would have.
        size: f64,
        /// What the size counts.
        unit: &'static str,
        /// The largest size allowed.
        limit: usize,
        /// How to get below the limit.
        advice: &'static str,
    },
    /// The cone holds only the origin, so class 1 is empty.
    #[error("{0}: no vector is of class 1. The method needs many more columns than rows")]
    TrivialCone(String),
    /// HiGHS or linfa gave no usable answer.
    #[error("the solver failed: {0}")]
    Solver(String),
    /// A model of the caller's own has failed.
    #[error("{0}")]
    Own(String),
    /// The deadline passed.
    #[error("the time limit was reached")]
    OutOfTime,
}

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn solver(cause: impl std::fmt::Debug) -> Self {
        Self::Solver(format!("{cause:?}"))
    }
}

/// Fails with [`Error::Invalid`] unless `holds`.
pub(crate) fn require(holds: bool, rule: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Invalid(rule.to_owned())) }
}

/// A size limit, with the words for its [`Error::TooLarge`].
pub(crate) struct Limit {
    pub what: &'static str,
    pub unit: &'static str,
    pub max: usize,
    pub advice: &'static str,
}

impl Limit {
    /// Sizes are floats so that computing one cannot overflow.
    pub fn check(&self, size: f64) -> Result<()> {
        let &Self { what, unit, max: limit, advice } = self;
        if size <= limit as f64 { Ok(()) } else { Err(Error::TooLarge { what, size, unit, limit, advice }) }
    }
}
