//! What is kept of a sweep beside its rows, in `run.db` and in the Parquet files.

use cutsweep_model::{SweepInfo, Type};
use polars_core::prelude::{DataType, PolarsResult, Series, TimeUnit, TimeZone};

/// A column after the fixed ones, which tables have only where some row has a value for it. It came after the first
/// release, so a parameter or metric keeps this name, and the column then gets [`GIVING_WAY`] in front.
pub(crate) const ACCOUNTING: &str = "accounting";
/// Another such column, for an export with the trials that later edits dropped.
pub(crate) const DROPPED: &str = "dropped";
pub(crate) const GIVING_WAY: &str = "cutsweep_";

pub(crate) fn plural(column_type: Type) -> &'static str {
    match column_type {
        Type::Flag => "booleans",
        Type::Integer => "integers",
        Type::Real => "floats",
        Type::Text => "text",
        Type::Time => "times",
    }
}

/// A column's type in Polars' terms.
pub(crate) trait PolarsType: Sized {
    fn dtype(self) -> DataType;
    fn cast(self, series: &Series) -> PolarsResult<Series>;
    fn of(dtype: &DataType) -> Option<Self>;
}

impl PolarsType for Type {
    fn dtype(self) -> DataType {
        match self {
            Self::Flag => DataType::Boolean,
            Self::Integer => DataType::Int64,
            Self::Real => DataType::Float64,
            Self::Text => DataType::String,
            Self::Time => DataType::Datetime(TimeUnit::Microseconds, Some(TimeZone::UTC)),
        }
    }

    fn cast(self, series: &Series) -> PolarsResult<Series> {
        let cast = series.cast(&self.dtype())?;
        // Without its `timezones` feature, Polars' cast drops the zone.
        Ok(if self == Self::Time {
            cast.to_physical_repr().into_owned().into_datetime(TimeUnit::Microseconds, Some(TimeZone::UTC))
        } else {
            cast
        })
    }

    fn of(dtype: &DataType) -> Option<Self> {
        match dtype {
            DataType::Boolean => Some(Self::Flag),
            DataType::String | DataType::Null => Some(Self::Text),
            DataType::Datetime(..) => Some(Self::Time),
            _ if dtype.is_categorical() => Some(Self::Text),
            _ if dtype.is_integer() => Some(Self::Integer),
            _ => dtype.is_float().then_some(Self::Real),
        }
    }
}

/// The pipelines whose columns a report can interpret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pipeline {
    Chm,
    Bnb,
    /// A user's program, or a pipeline of a later release: only its values tell what a column is.
    Other,
}

pub(crate) trait Kinded {
    fn kind(&self) -> Pipeline;
}

impl Kinded for SweepInfo {
    fn kind(&self) -> Pipeline {
        match self.pipeline.as_str() {
            "chm" => Pipeline::Chm,
            "bnb" => Pipeline::Bnb,
            _ => Pipeline::Other,
        }
    }
}
