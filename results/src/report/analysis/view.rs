//! The rows of one sweep, with what analyses need to know about each.

use std::collections::HashMap;
use std::sync::OnceLock;

use cutsweep_model::columns::{DEPTH, DEPTH_REACHED, SOLVED};
use cutsweep_model::{Extent, Role, RowTest, Rules, Status, SweepInfo, Type, Value, par2};
use polars_core::prelude::{ChunkAgg, Column, DataFrame, PolarsResult};
use polars_lazy::prelude::{Expr, IntoLazy, LazyFrame, lit};

use super::doubts::Doubts;
use super::environments::Environments;
use super::suspects::{self, IS_WRONG};
use super::{optimum, solving};
use crate::SweepFrames;
use crate::column::{Cell, Cells, InternalColumn, column_names, internal, type_of, value_at};
use crate::explore::Condition;
use crate::files::tables::{HELD_OUT, ORIGIN, TIME_LIMIT, with_own_types};
use crate::query::{
    self, ROW, broadcast, column, columns, differs, first_alike, numbered, only_if, passes, run,
};
use crate::report::spec::{Filter, as_list};
use cutsweep_model::numbers::to_digits;

/// Whether the trial ran to its end.
pub(crate) const IS_FINISHED: InternalColumn = internal!("is finished");
/// Whether the trial hit a limit of time, memory or nodes, so that its effort is a lower bound.
pub(crate) const IS_CUT_SHORT: InternalColumn = internal!("is cut short");
/// Whether its sweep stopped the trial early. Like a pending one, it says nothing of how it would have ended.
pub(crate) const IS_STOPPED: InternalColumn = internal!("is stopped");
/// Whether the trial is neither pending nor stopped.
pub(crate) const HAS_ENDED: InternalColumn = internal!("has ended");
/// Whether the trial finished within its present time limit, kept the optimum, gave no wrong answer, and did not say `solved: false`.
pub(crate) const IS_SOLVED: InternalColumn = internal!("is solved");
/// The trial's seed, if that makes its data. Null if the trial reads a file, or is a user's program.
pub(crate) const DATA_SEED: InternalColumn = internal!("data seed");

/// What one row of a view is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Grain {
    Trial,
    Layer,
    Step,
}

/// Which trials of a sweep with `holdout` a view has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    All,
    Search,
    HeldOut,
}

/// For each parameter that has such rows, where its null means no limit.
pub(crate) const NO_LIMIT: InternalColumn = internal!("no limit");

pub(crate) struct View<'a> {
    pub info: &'a SweepInfo,
    /// The sweep's columns, [`ROW`], and the flags above and of [`optimum`].
    frame: DataFrame,
    /// The parameters whose values differ between its trials.
    pub swept: Vec<&'a str>,
    pub grain: Grain,
    /// Whether a race has decided on how many instances each of its settings ran.
    pub is_raced: bool,
    /// For each parameter of floats, the digits that tell its values apart well enough.
    digits: HashMap<&'a str, usize>,
    /// What each column of numbers holds, once that is asked.
    extents: HashMap<String, OnceLock<Extent>>,
    pub doubts: Doubts,
    pub environments: Environments,
}

fn unknown_extents(frame: &DataFrame) -> HashMap<String, OnceLock<Extent>> {
    column_names(frame).map(|name| (name.to_owned(), OnceLock::new())).collect()
}

impl<'a> View<'a> {
    /// Only a few settings run on held-out instances, so those trials enter no other table.
    pub fn new(sweep: &'a SweepFrames) -> PolarsResult<Self> {
        Self::of(sweep, Part::Search)
    }

    pub fn of(sweep: &'a SweepFrames, part: Part) -> PolarsResult<Self> {
        let info = &sweep.info;
        let mut trials = numbered(with_own_types(sweep.trials.clone(), &info.own_types)?)?;
        if part != Part::All && info.held_out.is_some() {
            let is_held_out = query::number(&trials, HELD_OUT.name()).eq_missing(lit(1.0));
            trials = numbered(run(trials.lazy().filter(is_held_out.eq(lit(part == Part::HeldOut))))?)?;
        }
        let has_status = |status: Status| passes(&trials, &RowTest::is("status", status.word()));
        let stopped_itself = info.rules.as_ref().map(|rules| rules.cut_short.clone()).unwrap_or_default();
        let stopped_itself = passes(&trials, &stopped_itself);
        let mut flags = vec![
            has_status(Status::Ok).and(stopped_itself.clone().not()).alias(IS_FINISHED),
            has_status(Status::Ok)
                .and(stopped_itself)
                .or(has_status(Status::Timeout))
                .or(has_status(Status::OutOfMemory))
                .alias(IS_CUT_SHORT),
            has_status(Status::Stopped).alias(IS_STOPPED),
            has_status(Status::Pending).or(has_status(Status::Stopped)).not().alias(HAS_ENDED),
            data_seed(info, &trials).alias(DATA_SEED),
        ];
        for parameter in &info.parameters {
            if parameter.null_is_no_limit != RowTest::default() {
                flags.push(
                    passes(&trials, &parameter.null_is_no_limit).alias(NO_LIMIT.name_for(&parameter.name)),
                );
            }
        }
        let rows = optimum::judge(info, &trials, trials.clone().lazy().with_columns(flags))?;
        let is_metric = info.metrics.iter().any(|metric| metric.name == SOLVED);
        let gave_up = if is_metric { RowTest::IsZero(SOLVED.to_owned()) } else { RowTest::default() };
        // Its result is from a run with a higher limit.
        let is_late =
            query::number(&trials, "wall_seconds").gt(time_limit(info, &trials)).fill_null(lit(false));
        let is_solved = column(IS_FINISHED)
            .and(column(optimum::LOST_OPTIMUM).not())
            .and(passes(&trials, &!gave_up))
            .and(is_late.not());
        let frame = run(with_ratios(info, &trials, rows.with_column(is_solved.alias(IS_SOLVED))))?;
        let digits = info
            .axes
            .iter()
            .filter_map(|axis| Some((axis.as_str(), significant_digits(&frame, axis)?)))
            .collect();
        let extents = unknown_extents(&frame);
        let mut view = Self {
            info,
            frame,
            swept: Vec::new(),
            grain: Grain::Trial,
            is_raced: info.is_raced && part != Part::HeldOut,
            digits,
            extents,
            doubts: Doubts::default(),
            environments: Environments::default(),
        };
        for axis in &info.axes {
            if view.is_swept(axis)? {
                view.swept.push(axis);
            }
        }
        view.environments = Environments::of(&view);
        let suspects = suspects::find(&view)?;
        view.doubts = Doubts::of(&view, suspects.sentences)?;
        view.swept.extend(info.recorded().into_iter().filter(|name| view.environments.differ_in(name)));
        for flags in suspects.columns {
            view.frame.with_column(flags)?;
        }
        view.frame = run(view.rows().with_column(column(IS_SOLVED).and(column(IS_WRONG).not())))?;
        view.add_depth_reached(&sweep.layers)?;
        if view.derives_par2() {
            view.frame = run(view.rows().with_column(solving::par2_of_each(&view).alias(par2::NAME)))?;
        }
        Ok(view)
    }

    /// Whether the sweep's `goal` asks for PAR2, which every trial that has ended then has.
    pub fn derives_par2(&self) -> bool {
        self.info.goal_metrics().any(|metric| metric == par2::NAME)
    }

    fn add_depth_reached(&mut self, layers: &DataFrame) -> PolarsResult<()> {
        if layers.height() == 0 || query::count(self.rows(), column(IS_CUT_SHORT).sum())? == 0 {
            return Ok(());
        }
        let (mut owners, mut depths) = (Cells::of(layers, "trial_id"), Cells::of(layers, DEPTH));
        let last: HashMap<&str, Option<f64>> =
            (0..layers.height()).map(|row| (owners.text(row), depths.get(row).number())).collect();
        let (mut ids, mut is_cut_short) = (self.cells("trial_id"), self.cells(IS_CUT_SHORT.name()));
        let reached = |row| {
            last.get(ids.text(row)).copied().flatten().filter(|_| is_cut_short.get(row) == Cell::Flag(true))
        };
        let reached = Column::new(DEPTH_REACHED.into(), Vec::from_iter((0..self.len()).map(reached)));
        self.frame.with_column(reached).map(drop)
    }

    pub fn cells(&self, column: &str) -> Cells<'_> {
        Cells::of(&self.frame, column)
    }

    /// A column of flags, for each row.
    pub fn flags(&self, column: InternalColumn) -> Vec<bool> {
        let mut cells = self.cells(column.name());
        (0..self.len()).map(|row| cells.get(row) == Cell::Flag(true)).collect()
    }

    /// Of all the sweep's finite values of a metric, so that every item averages it in the same way.
    pub fn extent(&self, metric: &str) -> Extent {
        let read = || match self.column_type(metric) {
            Some(Type::Flag) => Extent::of([0.0, 1.0]),
            _ => {
                let mut cells = self.cells(metric);
                Extent::of((0..self.len()).filter_map(|row| cells.get(row).number()))
            }
        };
        self.extents.get(metric).map_or_else(read, |extent| *extent.get_or_init(read))
    }

    /// Each row's limit on time in seconds, or null.
    pub fn time_limit(&self) -> Expr {
        time_limit(self.info, &self.frame)
    }

    /// A parameter that has one value wherever it is in use is not swept.
    fn is_swept(&self, name: &str) -> PolarsResult<bool> {
        if !self.has(name) {
            return Ok(false);
        }
        let mut rows = self.rows();
        if self.rules().is_some() && !self.info.declared_as(Role::is_instance).contains(&name) {
            let is_no_limit =
                if self.has(&NO_LIMIT.name_for(name)) { column(NO_LIMIT.name_for(name)) } else { lit(false) };
            rows = rows.filter(column(name).is_not_null().or(is_no_limit));
        }
        Ok(query::count(rows, differs(column(name)))? > 0)
    }

    /// One row for each layer or step of each of `trials`, in which its metrics replace the trial's.
    pub fn by_part(&self, grain: Grain, parts: &DataFrame, trials: LazyFrame) -> PolarsResult<Self> {
        let mut inherited = self.descriptive_columns();
        // A program may print its parameters on each line, under their own names.
        let own = column_names(parts);
        let own: Vec<&str> = own.filter(|name| grain == Grain::Layer || !inherited.contains(name)).collect();
        inherited.retain(|&name| name != ROW.name() && !own.contains(&name));
        inherited.push("trial_id");
        let parts = parts.clone().lazy().select(columns(&own));
        let frame = numbered(run(query::join(parts, trials.select(columns(&inherited)), &["trial_id"]))?)?;
        let frame = run(with_ratios(self.info, &frame, frame.clone().lazy()))?;
        let (swept, digits, extents) = (self.swept.clone(), self.digits.clone(), unknown_extents(&frame));
        Ok(Self {
            info: self.info,
            frame,
            swept,
            grain,
            is_raced: self.is_raced,
            digits,
            extents,
            doubts: Doubts::default(),
            environments: self.environments.clone(),
        })
    }

    /// The columns that say which trial a row is and how it ended, as opposed to its metrics.
    pub fn descriptive_columns(&self) -> Vec<&str> {
        let names = column_names(&self.frame);
        let is_descriptive = |name: &&str| {
            InternalColumn::is_reserved(name) && ORIGIN.iter().all(|origin| origin.name() != *name)
                || self.is_parameter(name)
                || ["seed", "status", "cpu_model"].contains(name)
        };
        names.filter(is_descriptive).collect()
    }

    pub fn rows(&self) -> LazyFrame {
        self.frame.clone().lazy()
    }

    pub fn len(&self) -> usize {
        self.frame.height()
    }

    pub fn has(&self, column: &str) -> bool {
        self.frame.column(column).is_ok()
    }

    /// The `keys` that the view has. A file from elsewhere may lack some.
    pub fn present<'k>(&self, keys: &[&'k str]) -> Vec<&'k str> {
        keys.iter().copied().filter(|key| InternalColumn::is_reserved(key) || self.has(key)).collect()
    }

    pub fn column_type(&self, column: &str) -> Option<Type> {
        self.frame.column(column).ok().and_then(type_of)
    }

    pub fn is_numeric(&self, column: &str) -> bool {
        self.column_type(column).is_some_and(Type::is_numeric)
    }

    /// Whether the column can be averaged, as flags can too.
    pub fn has_numbers(&self, column: &str) -> bool {
        self.is_numeric(column) || self.column_type(column) == Some(Type::Flag)
    }

    /// `None` for a user's program.
    pub fn rules(&self) -> Option<&'a Rules> {
        self.info.rules.as_ref()
    }

    /// The swept parameters that say which data a trial has.
    pub fn data_parameters(&self) -> Vec<&'a str> {
        self.swept.iter().copied().filter(|name| self.info.is_instance(name)).collect()
    }

    pub fn is_parameter(&self, name: &str) -> bool {
        self.info.parameters.iter().any(|parameter| parameter.name == name)
    }

    /// The parameter that is named where a method lost the optimum.
    pub fn method(&self) -> Option<&'a str> {
        let baseline = self.rules().and_then(|rules| rules.report.baseline.as_ref());
        let first = self.info.declared_as(|role| role == Role::Method).first().copied();
        baseline.map(|baseline| baseline.parameter.as_str()).or(first)
    }

    pub fn passes(&self, test: &RowTest) -> Expr {
        passes(&self.frame, test)
    }

    /// A column as finite floats; see [`query::number`].
    pub fn numbers(&self, column: &str) -> Expr {
        query::number(&self.frame, column)
    }

    /// A column of text; see [`query::text`].
    pub fn texts(&self, column: &str) -> Expr {
        query::text(&self.frame, column)
    }

    /// Null where there is no such column.
    pub fn value(&self, column: &str, row: usize) -> Option<Value> {
        value_at(&self.frame, column, row)
    }

    /// Whether each row has a value for the parameter, if only "no limit".
    pub fn uses(&self, parameter: &str) -> Expr {
        let mut uses = match self.column_type(parameter) {
            Some(Type::Text) => column(parameter).is_not_null().and(column(parameter).neq_missing(lit(""))),
            Some(_) => column(parameter).is_not_null(),
            None => broadcast(lit(false)),
        };
        if self.takes_null(parameter) {
            uses = broadcast(lit(true));
        } else if self.has(&NO_LIMIT.name_for(parameter)) {
            uses = uses.or(column(NO_LIMIT.name_for(parameter)));
        }
        uses
    }

    fn takes_null(&self, parameter: &str) -> bool {
        self.info.column(parameter).is_some_and(|column| column.takes_null)
    }

    /// A parameter's value, for people.
    pub fn shown(&self, column: &str, row: usize) -> String {
        match self.value(column, row) {
            None if self.value(&NO_LIMIT.name_for(column), row) == Some(Value::Flag(true)) => {
                "all".to_owned()
            }
            None if self.takes_null(column) => "null".to_owned(),
            None => String::new(),
            Some(Value::Real(number)) if number.fract() == 0.0 && number.abs() < 1e15 => number.to_string(),
            Some(value) => value.spelled(),
        }
    }

    /// Like [`Self::shown`], but rounded if the value has more digits than anybody types, as a drawn value has.
    pub fn brief(&self, column: &str, row: usize) -> String {
        let shown = self.shown(column, row);
        if let Some(label) = self.environments.label(column, &shown) {
            return label.clone();
        }
        let mantissa = shown.split('e').next().unwrap_or_default();
        let typed = mantissa.trim_matches(['-', '0', '.']).chars().filter(char::is_ascii_digit).count();
        match (self.digits.get(column).filter(|_| typed > 9), self.value(column, row)) {
            (Some(&digits), Some(Value::Real(number))) => to_digits(number, digits),
            _ => shown,
        }
    }

    /// Such as `logistic, rank = 2`. `words` gives the words for a parameter.
    pub fn label(&self, keys: &[&str], row: usize, words: impl Fn(&str) -> String) -> String {
        match keys {
            [key]
                if self.column_type(key) == Some(Type::Text)
                    && self.shown(key, row).parse::<f64>().is_err() =>
            {
                self.brief(key, row)
            }
            _ => self.named_values(keys, row, words),
        }
    }

    /// Each value after its parameter, except the name of a method or of an instance's file.
    pub fn named_values(&self, keys: &[&str], row: usize, words: impl Fn(&str) -> String) -> String {
        let mut parts = Vec::new();
        for key in keys {
            let value = self.brief(key, row);
            let is_name = matches!(self.info.role(key), Role::Method | Role::InstanceFile);
            if value.is_empty() {
                continue;
            } else if is_name && self.column_type(key) == Some(Type::Text) {
                parts.push(value);
            } else {
                parts.push(format!("{} = {value}", words(key)));
            }
        }
        parts.join(", ")
    }

    /// Whether the row's parameter has this value, as a sweep file would spell it.
    pub fn is(&self, column: &str, row: usize, wanted: &serde_json::Value) -> bool {
        let own = self.value(column, row);
        let Some(wanted) = Value::from_json(wanted.clone()).map(|value| value.to_cell()) else {
            return own.is_none();
        };
        // Among words, "null" may be one.
        if own.is_none() && self.column_type(column) == Some(Type::Text) && self.takes_null(column) {
            return false;
        }
        match (&wanted, wanted.number().zip(own.and_then(|own| own.number()))) {
            (_, Some((wanted, own))) => wanted == own,
            // The built-in pipelines read their words in any letter case.
            (Value::Text(text), _) if self.rules().is_some() => {
                text.eq_ignore_ascii_case(&self.shown(column, row))
            }
            _ => wanted.spelled() == self.shown(column, row),
        }
    }

    /// Whether each row passes the filter. The expression needs all the view's rows.
    pub fn matches(&self, filter: &Filter) -> PolarsResult<Expr> {
        let mut matches = broadcast(lit(true));
        for (name, wanted) in filter {
            if let Ok(condition @ (Condition::Between(..) | Condition::Like(_) | Condition::Alike(_))) =
                Condition::read(wanted)
            {
                let mut rows = Vec::from_iter(0..self.len());
                condition.keep(&self.frame, name, &mut rows);
                matches = matches.and(query::is_among(column(ROW), rows));
                continue;
            }
            // Each distinct value is tried once, in the first row that has it.
            let no_limit = NO_LIMIT.name_for(name);
            let keys = Vec::from_iter([name.as_str(), &no_limit].into_iter().filter(|key| self.has(key)));
            let mut firsts = query::first_rows(self.rows(), &keys)?;
            firsts.retain(|&row| as_list(wanted).iter().any(|value| self.is(name, row, value)));
            matches = matches.and(query::is_among(first_alike(&keys)?, firsts));
        }
        Ok(matches)
    }
}

fn time_limit(info: &SweepInfo, trials: &DataFrame) -> Expr {
    let own = query::number(trials, TIME_LIMIT.name());
    info.time_limit_millis.map_or(own.clone(), |millis| own.fill_null(lit(millis as f64 / 1000.0)))
}

fn data_seed(info: &SweepInfo, trials: &DataFrame) -> Expr {
    let files = info.declared_as(|role| role == Role::InstanceFile);
    let has_no_file = RowTest::All(files.iter().map(|&file| RowTest::IsNull(file.into())).collect());
    let is_random = if info.rules.is_some() { has_no_file } else { RowTest::default() };
    only_if(passes(trials, &is_random), if trials.column("seed").is_ok() { column("seed") } else { lit(0) })
}

/// The digits to show: four, and more if the values lie close together for their size. `None` unless they are floats.
fn significant_digits(frame: &DataFrame, name: &str) -> Option<usize> {
    let values = frame.column(name).ok()?.f64().ok()?;
    let (low, high) = (values.min()?, values.max()?);
    let closeness = low.abs().max(high.abs()) / (high - low);
    Some(4 + if closeness.is_finite() { closeness.log10().clamp(0.0, 11.0) as usize } else { 0 })
}

/// Adds the metrics that the pipeline defines by others, unless `frame` has them.
fn with_ratios(info: &SweepInfo, frame: &DataFrame, mut rows: LazyFrame) -> LazyFrame {
    let sum = |names: &[String]| {
        names.iter().fold(broadcast(lit(0.0)), |sum, name| sum + query::number(frame, name))
    };
    for ratio in info.rules.iter().flat_map(|rules| &rules.ratios) {
        if frame.column(&ratio.name).is_err() {
            rows = rows.with_column((sum(&ratio.numerator) / sum(&ratio.denominator)).alias(&ratio.name));
        }
    }
    rows
}
