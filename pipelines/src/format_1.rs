//! Sweeps that the first release stored, in `run.db` or Parquet of format 1. It recorded no roles.

use cutsweep_model::{Column, SweepInfo};

use crate::Builtin;

/// Gives such a sweep the roles and rules that its pipeline declares now. Any other stays as it is.
pub fn add_missing_roles(info: &mut SweepInfo) {
    let Some(builtin) = Builtin::named(&info.pipeline).filter(|_| info.rules.is_none()) else { return };
    let declared = builtin.describe();
    for column in info.parameters.iter_mut().chain(&mut info.metrics).chain(&mut info.layer_metrics) {
        if let Some(known) = declared.columns().find(|known| known.name == column.name) {
            *column = Column { declared: column.declared, ..known.clone() };
        }
    }
    info.rules = declared.rules;
}
