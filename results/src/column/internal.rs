//! The columns that this crate adds to frames for its own use.

use polars_core::prelude::PlSmallStr;

/// A column that no user sees, and that cannot collide with a parameter or a metric.
///
/// Polars knows columns only by their names, and a user's column may have any name that a command line can hold.
/// So Polars gets these behind a prefix that no command line can hold. Only this module knows the prefix.
#[derive(Clone, Copy)]
pub(crate) struct InternalColumn(&'static str);

/// Declares an [`InternalColumn`] by its label.
macro_rules! internal {
    ($label:literal) => {
        $crate::column::InternalColumn::from_prefixed(concat!('\0', $label))
    };
}
pub(crate) use internal;

impl InternalColumn {
    const PREFIX: char = '\0';

    /// For [`internal!`] alone.
    pub const fn from_prefixed(name: &'static str) -> Self {
        Self(name)
    }

    /// The name that Polars knows it by.
    pub fn name(self) -> &'static str {
        self.0
    }

    /// The name of one of a family of columns that has a member for each parameter.
    pub fn name_for(self, parameter: &str) -> String {
        format!("{} {parameter}", self.0)
    }

    /// Whether this name is kept for internal columns.
    pub fn is_reserved(name: &str) -> bool {
        name.starts_with(Self::PREFIX)
    }

    /// A column's name for people, whether it is internal or not.
    pub fn label_of(name: &str) -> &str {
        name.trim_start_matches(Self::PREFIX)
    }
}

impl AsRef<str> for InternalColumn {
    fn as_ref(&self) -> &str {
        self.0
    }
}

impl From<InternalColumn> for PlSmallStr {
    fn from(column: InternalColumn) -> Self {
        Self::from_static(column.0)
    }
}
