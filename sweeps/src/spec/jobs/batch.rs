//! The `batch:` block.

use cutsweep_launchers::{BatchCommands, BatchSettings, JobSettings, KnownSystem};

use super::{agree, common_jobs, one_line, read_jobs};
use crate::spec::keys;
use crate::yaml::{Content, Node};
use crate::{Error, Result, Sweep};

/// A sweep's `batch:` block, as it is written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct BatchBlock {
    system: Option<KnownSystem>,
    submit: Option<Vec<String>>,
    status: Option<Vec<String>>,
    cancel: Option<Vec<String>>,
    id: Option<String>,
    ended: Option<String>,
    reason: Option<String>,
    stuck: Option<String>,
    header: Option<Vec<String>>,
    jobs: JobSettings,
}

impl BatchBlock {
    pub fn read(node: &Node, key: &str) -> Result<Self> {
        let fields = node.fields(key, &keys::BATCH.names())?;
        Ok(Self {
            system: fields.read("system", |node, key| node.choice(key, &KnownSystem::WORDS))?,
            submit: fields.read("submit", |node, key| command(node, key, BatchCommands::SCRIPT))?,
            status: fields.read("status", |node, key| command(node, key, BatchCommands::ID))?,
            cancel: fields.read("cancel", |node, key| command(node, key, BatchCommands::ID))?,
            id: fields.read("id", pattern)?,
            ended: fields.read("ended", pattern)?,
            reason: fields.read("reason", pattern)?,
            stuck: fields.read("stuck", pattern)?,
            header: fields
                .read("header", |node, key| node.items().iter().map(|line| one_line(line, key)).collect())?,
            jobs: fields.read("walltime", refuse_ambiguous_time).and_then(|_| read_jobs(&fields))?,
        })
    }
}

fn command(node: &Node, key: &str, placeholder: &str) -> Result<Vec<String>> {
    if !matches!(&node.content, Content::List(items) if !items.is_empty()) {
        let error = node.expected(key, "a list of the program and its arguments");
        return Err(error.help(format!("as in `{key}: [program, \"{placeholder}\"]`")));
    }
    let word = |item: &Node| {
        item.text(key).map_err(|error| error.help(format!("`{placeholder}` needs quotes in YAML")))
    };
    let words: Vec<String> = node.items().iter().map(word).collect::<Result<_>>()?;
    // With no id, `cancel` might take all the user's jobs.
    if placeholder == BatchCommands::ID && !words.iter().any(|word| word.contains(placeholder)) {
        return Err(node.error(format!("`{key}` needs `{placeholder}` among its arguments")));
    }
    Ok(words)
}

/// `4:00` is four hours to LSF and four minutes to Slurm. `3600` is seconds to PBS and minutes to both of those.
fn refuse_ambiguous_time(node: &Node, key: &str) -> Result<()> {
    let text = node.text(key)?;
    let fields = Vec::from_iter(text.trim().split(':'));
    if fields.len() <= 2 && text.trim() != "0" && fields.iter().all(|field| field.parse::<u32>().is_ok()) {
        let error = node
            .error(format!("the `{key}` {text} is ambiguous, as batch systems read it in different ways"));
        return Err(error.help("give it a unit, as in `4h` or `3600s`, or write `04:00:00`"));
    }
    Ok(())
}

fn pattern(node: &Node, key: &str) -> Result<String> {
    let text = node.text(key)?;
    node.check_pattern(&text, &format!("`{key}`"))?;
    Ok(text)
}

/// The settings of sweeps that share their workers. No two may give one key different values.
pub fn batch_settings(sweeps: &[Sweep]) -> Result<BatchSettings> {
    let system = agree(sweeps, "batch.system", |sweep| &sweep.batch.system)?;
    let ready =
        system.map_or(BatchCommands { name: "batch", ..BatchCommands::default() }, KnownSystem::commands);
    let needed = |key: &str, of: fn(&Sweep) -> &Option<Vec<String>>, ready: Vec<String>| {
        let words = agree(sweeps, &format!("batch.{key}"), of)?.unwrap_or(ready);
        if words.is_empty() {
            return Err(Error::new(format!("--batch needs `batch.{key}` in the sweep"))
                .help("`batch: {system: pbs}` brings all the commands, and so do `lsf` and `sge`"));
        }
        Ok(words)
    };
    let commands = BatchCommands {
        name: ready.name,
        submit: needed("submit", |sweep| &sweep.batch.submit, ready.submit)?,
        status: needed("status", |sweep| &sweep.batch.status, ready.status)?,
        cancel: needed("cancel", |sweep| &sweep.batch.cancel, ready.cancel)?,
        id: agree(sweeps, "batch.id", |sweep| &sweep.batch.id)?.or(ready.id),
        ended: agree(sweeps, "batch.ended", |sweep| &sweep.batch.ended)?.or(ready.ended),
        reason: agree(sweeps, "batch.reason", |sweep| &sweep.batch.reason)?.or(ready.reason),
        stuck: agree(sweeps, "batch.stuck", |sweep| &sweep.batch.stuck)?.or(ready.stuck),
    };
    let header = agree(sweeps, "batch.header", |sweep| &sweep.batch.header)?.unwrap_or_default();
    Ok(BatchSettings {
        commands,
        jobs: common_jobs(sweeps, "batch", |sweep| &sweep.batch.jobs)?,
        system,
        header,
    })
}
