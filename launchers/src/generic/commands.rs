//! How to talk to a batch system.

/// The commands of a `batch:` block, and the regular expressions that read their output.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BatchCommands {
    /// For messages.
    pub name: &'static str,
    /// Queues a job and prints its id. Without [`SCRIPT`](Self::SCRIPT), it gets the script on its standard input.
    pub submit: Vec<String>,
    /// Exits 0 while the job is queued or running.
    pub status: Vec<String>,
    pub cancel: Vec<String>,
    /// Finds the id in what `submit` prints. By default that is the first word.
    pub id: Option<String>,
    /// Matches what `status` prints of a job that is over. Its other failures then say nothing about the job.
    pub ended: Option<String>,
    /// Finds why the job waits.
    pub reason: Option<String>,
    /// Finds why the job will never start.
    pub stuck: Option<String>,
}

impl BatchCommands {
    /// Stands for the path of the job's script.
    pub const SCRIPT: &str = "{script}";
    /// Stands for the job's id.
    pub const ID: &str = "{id}";
}
