//! What the page can ask. [`answers`](crate::answers) has what it gets back.

use cutsweep_results::Query;
use cutsweep_run::Version;
use serde::Deserialize;

/// A random number.
pub type PageName = u32;

#[derive(Deserialize)]
#[serde(tag = "about", rename_all = "snake_case")]
pub enum Question {
    /// A page that names itself is waited for when the run ends.
    Overview {
        page: Option<PageName>,
    },
    /// All that a hidden page asks.
    IsLeaving {
        page: Option<PageName>,
    },
    /// The page is closed, or has its last results.
    Farewell {
        page: PageName,
    },
    LastResults,
    /// The report's HTML, unless it is the version that the page has.
    Report {
        known: Option<Version>,
    },
    /// One of the report's files.
    File {
        name: String,
    },
    Columns {
        sweep: String,
    },
    Trials {
        sweep: String,
        query: Query,
    },
    Csv {
        sweep: String,
        query: Query,
    },
    /// A trial's values and curves. Here and below, the start of an id will do.
    Trial {
        id: String,
    },
    /// The command lines that repeat a trial.
    Repeat {
        id: String,
    },
    /// A trial's output and lost attempts.
    Log {
        id: String,
    },
    /// The names of a trial's code and of the files that it wrote.
    Files {
        id: String,
    },
    /// The text of one of those.
    Text {
        id: String,
        folder: FolderKind,
        name: String,
    },
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FolderKind {
    Code,
    Written,
}
