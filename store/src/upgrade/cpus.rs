//! Format 1 left `cpus` out of a command's trial id, and recorded them only in the sweep's text.

use std::path::Path;

use cutsweep_model::TrialId;
use rusqlite::{Connection, params};
use serde::Deserialize;

use crate::edits::copy_result;
use crate::sweeps::read_sweeps;
use crate::{SweepRecord, link_trial_folder};

const RESULT_IN_FORMAT_3: &str = "status, attempts, time_limit_millis, memory_limit_bytes, wall_seconds, cpu_seconds, \
    peak_memory_bytes, started_at_micros, host, cpu_model, version, error, metrics, layers, log, cpus, accounting, steps";

/// A trial of two sweeps had the larger of their numbers.
pub(super) fn record_from_sweep_texts(db: &Connection) -> rusqlite::Result<()> {
    for sweep in read_sweeps(db)? {
        if let Some(cpus @ 2..) = cpus_of(&sweep) {
            db.execute(
                "UPDATE results SET cpus = max(coalesce(cpus, 1), ?2) \
                 WHERE trial IN (SELECT trial FROM members JOIN sweeps ON key = sweep WHERE name = ?1)",
                params![sweep.info.name, cpus],
            )?;
        }
    }
    Ok(())
}

/// The stored text is the whole file, whose unnamed sweeps were called `STEM`, `STEM-2` and so on.
fn cpus_of(sweep: &SweepRecord) -> Option<u32> {
    let stem = sweep.path.file_stem()?.to_string_lossy();
    let mut documents = Vec::new();
    for document in serde_yaml::Deserializer::from_str(sweep.info.text.trim_start_matches('\u{feff}')) {
        let mut document = serde_yaml::Value::deserialize(document).ok()?;
        document.apply_merge().ok()?;
        if !document.is_null() {
            documents.push(document);
        }
    }
    let is_alone = documents.len() == 1;
    for (number, document) in (1..).zip(&documents) {
        let default_name = if number == 1 { stem.to_string() } else { format!("{stem}-{number}") };
        if is_alone || scalar(document, "name").unwrap_or(default_name) == sweep.info.name {
            let mut settings = sweep.info.settings.iter().filter_map(|setting| setting.split_once('='));
            let set = settings.rfind(|(key, _)| key.trim().eq_ignore_ascii_case("cpus"));
            let text = set.map(|(_, value)| value.to_owned()).or_else(|| scalar(document, "cpus"))?;
            return text.trim().parse::<f64>().ok().map(|cpus| cpus as u32);
        }
    }
    None
}

fn scalar(document: &serde_yaml::Value, key: &str) -> Option<String> {
    let is_key = |name: &serde_yaml::Value| name.as_str().is_some_and(|name| name.eq_ignore_ascii_case(key));
    match document.as_mapping()?.iter().find(|(name, _)| is_key(name))?.1 {
        serde_yaml::Value::String(text) => Some(text.clone()),
        serde_yaml::Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// The id of such a result is now that of the trial on one CPU. So the result is copied to the id that has its CPUs,
/// and marked to run again under the old one. The release of format 2 kept the old id when it replaced the result.
pub(super) fn copy_to_ids_with_cpus(db: &Connection, run_folder: Option<&Path>) -> rusqlite::Result<()> {
    let query = "SELECT key, id, cpus, parameters FROM results JOIN trials ON key = trial \
                 WHERE pipeline = 'command' AND cpus > 1 AND status != 'crashed' AND (accounting IS NULL \
                     OR trial IN (SELECT trial FROM attempts) \
                     AND EXISTS (SELECT 1 FROM results WHERE accounting IS NULL AND status != 'crashed'))";
    let results: Vec<(u32, [u8; 16], u16, String)> =
        db.prepare(query)?.query_map([], |row| row.try_into())?.collect::<Result<_, _>>()?;
    let mut keys = crate::read::keys_by_id(db)?;
    for (key, old_id, cpus, parameters) in results {
        let new_id = id_on_cpus(old_id, cpus);
        copy_result(db, &mut keys, TrialId(old_id), new_id, &parameters, RESULT_IN_FORMAT_3)?;
        db.execute("UPDATE results SET is_marked_for_rerun = 1 WHERE trial = ?1", [key])?;
        if let Some(folder) = run_folder {
            link_trial_folder(folder, TrialId(old_id), new_id);
        }
    }
    Ok(())
}

/// How format 2 adds the CPUs to an id: each part has a tag and a length.
fn id_on_cpus(id: [u8; 16], cpus: u16) -> TrialId {
    let parts: [&[u8]; 6] =
        [b"d", &16_u32.to_le_bytes(), &id, b"c", &2_u32.to_le_bytes(), &cpus.to_le_bytes()];
    let hash = blake3::hash(&parts.concat());
    TrialId(std::array::from_fn(|index| hash.as_bytes()[index]))
}
