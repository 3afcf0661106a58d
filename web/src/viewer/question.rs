//! What the page can ask. `results/page/types.d.ts` describes the answers.

use crate::Refusal;
use cutsweep_results::Query;
use serde::Deserialize;

use cutsweep_run::Version;

#[derive(Deserialize)]
#[serde(tag = "about", rename_all = "snake_case")]
pub enum Question {
    Overview,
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
    /// The command lines that repeat it.
    Repeat {
        id: String,
    },
    /// Its output and its lost attempts.
    Log {
        id: String,
    },
}

impl Question {
    pub fn read(json: &str) -> Result<Self, Refusal> {
        serde_json::from_str(json)
            .map_err(|error| Refusal::BadQuestion(format!("The question cannot be read: {error}.")))
    }
}
