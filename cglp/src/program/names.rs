//! The names that a program's file gives its variables and rows.

use std::fmt;

#[derive(Clone)]
pub(super) struct VariableName {
    pub name: String,
    /// Whether the variable only stands in for a constant: it is continuous, and fixed at 0 or 1.
    pub is_constant: bool,
}

#[derive(Clone)]
pub(super) struct RowName {
    /// Empty if the file gives none.
    pub name: String,
    /// Whether the file has the row as `>=`.
    pub is_negated: bool,
}

/// Empty for a program that has no file. `PartialEq` and `Debug` ignore the names, so renamed programs are equal.
#[derive(Clone, Default)]
pub(super) struct FileNames {
    pub variables: Vec<VariableName>,
    pub rows: Vec<RowName>,
    pub substituted: Vec<String>,
}

impl FileNames {
    /// The file's name for a variable, or else `x1`, `x2` and so on.
    pub fn variable(&self, index: usize) -> String {
        self.variables.get(index).map_or_else(|| format!("x{}", index + 1), |variable| variable.name.clone())
    }
}

impl PartialEq for FileNames {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for FileNames {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("..")
    }
}
