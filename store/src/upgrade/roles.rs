//! Format 1 recorded no roles of columns, neither in `run.db` nor in Parquet files.

use cutsweep_model::{ColumnInfo, SweepInfo};
use cutsweep_pipelines::Builtin;
use rusqlite::{Connection, params};

use crate::sweeps::{definition, read_sweeps};

/// Gives a sweep of format 1 the roles and rules that its pipeline declares now. Any other stays as it is.
pub fn upgrade_sweep_info(info: &mut SweepInfo) {
    let Some(builtin) = Builtin::named(&info.pipeline).filter(|_| info.rules.is_none()) else { return };
    let declared = builtin.describe();
    for column in info.parameters.iter_mut().chain(&mut info.metrics).chain(&mut info.layer_metrics) {
        if let Some(known) = declared.column(&column.name) {
            *column = ColumnInfo { declared: column.declared, ..known.clone() };
        }
    }
    info.rules = declared.rules;
}

pub(super) fn upgrade_stored_sweeps(db: &Connection) -> rusqlite::Result<()> {
    for mut sweep in read_sweeps(db)? {
        upgrade_sweep_info(&mut sweep.info);
        db.execute(
            "UPDATE sweeps SET definition = ?2 WHERE name = ?1",
            params![sweep.info.name, definition(&sweep.info)],
        )?;
    }
    Ok(())
}
