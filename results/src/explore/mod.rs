//! What the pages ask of single trials: their columns, those that pass a filter, one of them in full, and how they ended.
//!
//! These are plain loops over the frames' memory. Polars is built unoptimised, and would take seconds for each at a million rows.

mod columns;
mod condition;
mod embedded;
mod progress;
mod selection;
mod trial;

pub use columns::Columns;
pub(crate) use columns::ExplorerColumn;
pub(crate) use condition::Condition;
pub use embedded::{EmbeddedSweep, embedded_trials};
pub use progress::Progress;
pub use selection::{Query, QueryError, Selected};
pub use trial::Trial;
