//! Reads a model file through HiGHS's C interface, which the safe crates do not wrap.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString};
use std::path::Path;

use highs::{Model, RowProblem};
use highs_sys as sys;

use crate::vectors::Entry;
use crate::{Error, Result};

pub(super) struct Column {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
}

pub(super) struct Row {
    pub entries: Vec<Entry>,
    pub lower: f64,
    pub upper: f64,
}

pub(super) struct Contents {
    pub maximize: bool,
    pub constant: f64,
    pub is_quadratic: bool,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
}

/// A HiGHS instance that holds a file's model.
pub(super) struct File {
    model: Model,
    size: usize,
}

impl File {
    /// `None` if HiGHS refuses the file. Its messages go to `log`.
    pub fn read(path: &Path, log: &Path) -> Result<Option<Self>> {
        let c_path = |path: &Path| CString::new(path.as_os_str().as_encoded_bytes()).map_err(Error::solver);
        let size = std::fs::metadata(path).map_err(Error::solver)?.len() as usize;
        let mut model = Model::try_new(RowProblem::default()).map_err(Error::solver)?;
        model.try_set_option("log_file", c_path(log)?.as_c_str()).map_err(Error::solver)?;
        model.set_option("output_flag", true);
        model.set_option("small_matrix_value", 1e-12);
        let path = c_path(path)?;
        // SAFETY: the instance is live and the path is a C string that outlives the call.
        let status = unsafe { sys::Highs_readModel(model.as_mut_ptr(), path.as_ptr()) };
        Ok((status != sys::STATUS_ERROR).then_some(Self { model, size }))
    }

    pub fn contents(&self) -> Contents {
        let highs = self.model.as_ptr();
        let (columns, rows) = (self.model.num_cols(), self.model.num_rows());
        // SAFETY: both calls only read counts from a live instance.
        let (nonzeros, quadratic) =
            unsafe { (sys::Highs_getNumNz(highs) as usize, sys::Highs_getHessianNumNz(highs)) };
        let [mut cost, mut lower, mut upper] = [columns; 3].map(|length| vec![0.0; length]);
        let [mut row_lower, mut row_upper, mut values] =
            [rows, rows, nonzeros].map(|length| vec![0.0; length]);
        let [mut starts, mut indices, mut types] = [rows, nonzeros, columns].map(|length| vec![0; length]);
        let [mut column_count, mut row_count, mut nonzero_count, mut sense] = [0; 4];
        let mut constant = 0.0;
        // SAFETY: each buffer has the length that Highs_getLp documents for the row-wise format.
        unsafe {
            sys::Highs_getLp(
                highs,
                sys::MATRIX_FORMAT_ROW_WISE,
                &mut column_count,
                &mut row_count,
                &mut nonzero_count,
                &mut sense,
                &mut constant,
                cost.as_mut_ptr(),
                lower.as_mut_ptr(),
                upper.as_mut_ptr(),
                row_lower.as_mut_ptr(),
                row_upper.as_mut_ptr(),
                starts.as_mut_ptr(),
                indices.as_mut_ptr(),
                values.as_mut_ptr(),
                types.as_mut_ptr(),
            );
        }
        starts.push(nonzero_count);
        let column = |j: usize| Column {
            cost: cost[j],
            lower: lower[j],
            upper: upper[j],
            is_integer: types[j] == sys::kHighsVarTypeInteger,
        };
        let row = |i: usize| Row {
            entries: (starts[i] as usize..starts[i + 1] as usize)
                .map(|at| (indices[at] as u32, values[at]))
                .collect(),
            lower: row_lower[i],
            upper: row_upper[i],
        };
        Contents {
            maximize: sense == sys::OBJECTIVE_SENSE_MAXIMIZE,
            constant,
            is_quadratic: quadratic > 0,
            columns: (0..columns).map(column).collect(),
            rows: (0..rows).map(row).collect(),
        }
    }

    pub fn column_name(&self, column: usize) -> String {
        let mut name = vec![0_u8; self.size + 512];
        // SAFETY: HiGHS copies the name without a bound, and no name is longer than its file.
        unsafe {
            sys::Highs_getColName(self.model.as_ptr(), column as sys::HighsInt, name.as_mut_ptr().cast())
        };
        CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into_owned()
    }
}
