//! One trial in full.

use std::time::Duration;

use cutsweep_model::columns::DEPTH;
use cutsweep_model::{SweepInfo, Values};
use indexmap::IndexMap;
use polars_core::prelude::DataFrame;
use schemars::JsonSchema;
use serde::Serialize;

use crate::SweepFrames;
use crate::column::{Cell, Cells, JsonCell, column_names};
use crate::files::tables::{CODE, GIT_COMMIT, TIME_LIMIT};
use crate::report::heading;

/// A longer curve is thinned evenly, and further metrics get none.
const MAX_POINTS: usize = 1000;
const MAX_CURVES: usize = 24;

/// A trial's row, with its layers or its curve.
#[derive(Serialize, JsonSchema)]
pub struct Trial<'a> {
    pub id: &'a str,
    #[serde(skip)]
    pub info: &'a SweepInfo,
    /// The parameters that are not null, with the types of their columns.
    #[serde(skip)]
    pub parameters: Values,
    #[serde(skip)]
    pub seed: u64,
    #[serde(skip)]
    pub started_at_micros: Option<i64>,
    #[serde(skip)]
    pub time_limit: Option<Duration>,
    sweep: &'a str,
    /// The hash of its code, and the commit that has it. Empty if they are not known.
    pub code: &'a str,
    git_commit: &'a str,
    values: IndexMap<&'a str, JsonCell>,
    curves: Vec<Curve>,
}

/// One metric against the step or the depth. A metric that is always 0 gets no curve.
#[derive(Serialize, JsonSchema)]
struct Curve {
    x: String,
    y: String,
    /// The y is null where the metric was NaN or infinite.
    points: Vec<(f64, Option<f64>)>,
}

impl SweepFrames {
    /// The first trial whose id starts with `prefix`.
    pub fn trial(&self, prefix: &str) -> Option<Trial<'_>> {
        let mut ids = Cells::of(&self.trials, "trial_id");
        let row = (0..self.trials.height()).find(|&row| ids.text(row).starts_with(prefix))?;
        let id = ids.text(row);
        let cell = |name: &str| Cells::of(&self.trials, name).get(row);
        let mut parameters = Values::default();
        for parameter in self.info.given_parameters() {
            parameters.push_some(&parameter.name, cell(&parameter.name).value());
        }
        let curves = match &self.info.step {
            Some(step) => self.curves(&self.steps, id, step),
            None => self.curves(&self.layers, id, DEPTH),
        };
        let own_limit =
            cell(TIME_LIMIT.name()).number().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Some(Trial {
            id,
            info: &self.info,
            parameters,
            seed: cell("seed").value().and_then(|seed| seed.integer()).unwrap_or(0).cast_unsigned(),
            started_at_micros: if let Cell::Time(micros) = cell("started_at") { Some(micros) } else { None },
            time_limit: own_limit.or(self.info.time_limit_millis.map(Duration::from_millis)),
            sweep: &self.info.name,
            code: Cells::of(&self.trials, CODE.name()).text(row),
            git_commit: Cells::of(&self.trials, GIT_COMMIT.name()).text(row),
            values: self.shown_columns().into_iter().map(|name| (name, cell(name).json())).collect(),
            curves,
        })
    }

    fn curves(&self, parts: &DataFrame, id: &str, x: &str) -> Vec<Curve> {
        let mut ids = Cells::of(parts, "trial_id");
        let mut xs = Cells::of(parts, x);
        let rows: Vec<usize> = (0..parts.height()).filter(|&row| ids.text(row) == id).collect();
        let mut curves = Vec::new();
        for name in column_names(parts).filter(|name| *name != x) {
            let mut ys = Cells::of(parts, name);
            let point = |&row: &usize| {
                let y = ys.get(row);
                matches!(y, Cell::Integer(_) | Cell::Real(_)).then_some((xs.get(row).number()?, y.number()))
            };
            let all = Vec::from_iter(rows.iter().filter_map(point));
            if all.iter().any(|&(_, y)| y != Some(0.0)) && curves.len() < MAX_CURVES {
                // From the end, so that the latest point stays.
                let mut points: Vec<_> =
                    all.iter().rev().step_by(all.len().div_ceil(MAX_POINTS)).copied().collect();
                points.reverse();
                curves.push(Curve { x: x.to_owned(), y: heading(&self.info, name), points });
            }
        }
        curves
    }
}
