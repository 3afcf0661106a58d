//! Format 1 recorded no roles of columns, neither in `run.db` nor in Parquet files.

use cutsweep_model::{ColumnInfo, SweepInfo};
use cutsweep_pipelines::Builtin;
use rusqlite::{Connection, params};

use crate::sweeps::{definition, read_sweeps};

/// Gives a built-in sweep the rules that its pipeline declares now, and one of format 1 also the roles.
pub fn upgrade_sweep_info(info: &mut SweepInfo) {
    let Some(declared) = Builtin::named(&info.pipeline).map(Builtin::describe) else { return };
    if std::mem::replace(&mut info.rules, declared.rules.clone()).is_some() {
        return;
    }
    for column in info.parameters.iter_mut().chain(&mut info.metrics).chain(&mut info.layer_metrics) {
        if let Some(known) = declared.column(&column.name) {
            *column = ColumnInfo { declared: column.declared, ..known.clone() };
        }
    }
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
