//! Infers types and sweeps for a table that lacks their descriptions, as one from an export or another tool does.

use std::collections::{HashMap, HashSet};

use cutsweep_model::columns::{LEADING, TRAILING, is_fixed};
use cutsweep_model::{ColumnInfo, HeldOut, Status, SweepInfo, Type, Value};
use polars_core::prelude::{Column, DataFrame};
use polars_lazy::prelude::IntoLazy;

use crate::Result;
use crate::column::{InternalColumn, build, has_values, type_of, value_at, values};
use crate::files::tables::{DROPPED, HELD_OUT, RACED, VERSION, optional_columns, rows_of_sweep};
use crate::query::{self, ROW};

/// What a pipeline declares for all its sweeps, if it is one of the `builtins`.
fn builtin_named<'a>(builtins: &'a [SweepInfo], pipeline: &str) -> Option<&'a SweepInfo> {
    builtins.iter().find(|builtin| builtin.pipeline == pipeline)
}

/// The types that a table's columns are known to have.
pub(crate) struct KnownTypes(HashMap<String, Type>);

impl KnownTypes {
    /// For a table with rows of these pipelines.
    pub fn new<'a>(pipelines: impl Iterator<Item = &'a str>, builtins: &[SweepInfo]) -> Self {
        let described: Vec<Option<&SweepInfo>> =
            pipelines.collect::<HashSet<_>>().into_iter().map(|name| builtin_named(builtins, name)).collect();
        // Beside a user's program, a column of numbers may have become text.
        let are_all_built_in = described.iter().all(Option::is_some);
        let mut types = HashMap::new();
        for column in described.into_iter().flatten().flat_map(SweepInfo::columns) {
            if let Some(declared) =
                column.declared.filter(|&declared| are_all_built_in || declared == Type::Text)
            {
                types.insert(column.name.clone(), declared);
            }
        }
        types.extend(LEADING.iter().chain(&TRAILING).map(|&(name, fixed)| (name.to_owned(), fixed)));
        Self(types)
    }

    pub fn of(&self, name: &str) -> Option<Type> {
        self.0.get(name).copied()
    }
}

/// The value that this text spells. A time is its microseconds since 1970.
pub(crate) fn parse_as(text: &str, wanted: Type) -> Option<Value> {
    let real = || {
        // Only as an export spells them, so that a word such as `Infinity` stays text.
        let is_spelled_so = |real: &f64| real.is_finite() || real.to_string() == text;
        text.parse().ok().filter(is_spelled_so).map(Value::Real)
    };
    match wanted {
        Type::Text => Some(text.into()),
        Type::Flag => text.to_ascii_lowercase().parse().ok().map(Value::Flag),
        Type::Integer => text.parse().ok().or_else(|| real()?.canonical().integer()).map(Value::Integer),
        Type::Real => text.parse().ok().map(Value::Integer).filter(Value::is_large_integer).or_else(real),
        Type::Time => parse_time(text.trim()).map(Value::Integer),
    }
}

/// RFC 3339, or as pandas and DuckDB write it: with a space, and an offset of hours or of hours and minutes.
fn parse_time(text: &str) -> Option<i64> {
    const DATE: usize = "2000-01-01".len();
    let offset_start = text.get(DATE..)?.find(['+', '-']).map_or(text.len(), |at| DATE + at);
    let (local, offset) = text.split_at(offset_start);
    let micros =
        humantime::parse_rfc3339_weak(local).ok()?.duration_since(std::time::UNIX_EPOCH).ok()?.as_micros();
    let digits = format!("{:0<4}", offset.replace(['+', '-', ':'], ""));
    let offset_minutes =
        60 * digits.get(..2)?.parse::<i64>().ok()? + i64::from(digits.get(2..)?.parse::<u8>().ok()?);
    Some(micros as i64 - if offset.starts_with('-') { -60_000_000 } else { 60_000_000 } * offset_minutes)
}

/// The type, other than text, that all these texts spell. No export writes a number as `007`, `+1` or `1.10`.
pub(crate) fn narrowest(texts: &[Option<Value>]) -> Option<Type> {
    let spells = |text: &str, candidate: Type| {
        let digits = text.strip_prefix('-').unwrap_or(text);
        let is_padded =
            digits.starts_with('0') && digits[1..].starts_with(|next: char| next.is_ascii_digit());
        let has_spare_zero = digits.split_once('.').is_some_and(|(_, decimals)| {
            decimals.len() > 1 && decimals.ends_with('0') && !decimals.contains(['e', 'E'])
        });
        let is_whole = digits.bytes().all(|byte| byte.is_ascii_digit());
        match candidate {
            Type::Flag => parse_as(text, candidate).is_some(),
            _ if is_padded || has_spare_zero || text.starts_with('+') => false,
            _ if is_whole => text.parse::<i64>().is_ok(),
            _ => candidate == Type::Real && parse_as(text, candidate).is_some(),
        }
    };
    let fits = |&candidate: &Type| {
        texts.iter().flatten().all(|cell| cell.text().is_some_and(|text| spells(text, candidate)))
    };
    [Type::Integer, Type::Real, Type::Flag].into_iter().find(fits)
}

/// Gives each column the type that it is known to have, and checks that each row is a trial. The error is the cause.
pub(crate) fn conform(frame: &mut DataFrame, builtins: &[SweepInfo]) -> Result<(), String> {
    let pipelines: Vec<Value> = frame.column("pipeline").into_iter().flat_map(values).flatten().collect();
    let expected = KnownTypes::new(pipelines.iter().filter_map(Value::text), builtins);
    for column in frame.columns().to_vec() {
        let name = column.name().as_str();
        let Some(wanted) = expected.of(name).filter(|&wanted| type_of(&column) != Some(wanted)) else {
            continue;
        };
        let mut cells = Vec::new();
        for (row, value) in (1_usize..).zip(values(&column)) {
            let parse = |value: Value| {
                let text = if wanted == Type::Text { value.canonical().spelled() } else { value.spelled() };
                let shown = || text.chars().take(40).collect::<String>();
                parse_as(&text, wanted)
                    .ok_or_else(|| format!("row {row}: the column `{name}` cannot hold `{}`", shown()))
            };
            cells.push(value.map(parse).transpose()?);
        }
        let conformed = build(name, wanted, &cells).map_err(|error| error.to_string())?;
        frame.with_column(conformed).map_err(|error| error.to_string())?;
    }
    check_cells(frame, "trial_id", "a trial's id", |id| {
        id.len() == 32 && id.bytes().all(|byte| byte.is_ascii_hexdigit())
    })?;
    check_cells(frame, "status", "a status", |word| Status::ALL.iter().any(|status| status.word() == word))?;
    check_cells(frame, "sweep", "a sweep's name", |_| true)?;
    let cells =
        |name| frame.column(name).into_iter().flat_map(values).map(|cell| cell.map(|cell| cell.spelled()));
    let mut pipelines = HashMap::new();
    for ((row, sweep), pipeline) in (1_usize..).zip(cells("sweep")).zip(cells("pipeline")) {
        if *pipelines.entry(sweep).or_insert_with(|| pipeline.clone()) != pipeline {
            return Err(format!(
                "row {row}: the column `pipeline` differs from the earlier rows of its sweep"
            ));
        }
    }
    Ok(())
}

fn check_cells(
    frame: &DataFrame,
    name: &str,
    what: &str,
    is_valid: impl Fn(&str) -> bool,
) -> Result<(), String> {
    let mut cells = frame.column(name).into_iter().flat_map(values);
    match cells.position(|cell| !cell.as_ref().and_then(Value::text).is_some_and(&is_valid)) {
        Some(row) => Err(format!("row {}: the column `{name}` does not hold {what}", row + 1)),
        None => Ok(()),
    }
}

/// Describes a sweep by its rows, and by its pipeline if that is built in.
pub(crate) fn guess_sweep(name: &str, trials: &DataFrame, builtins: &[SweepInfo]) -> Result<SweepInfo> {
    let optional = optional_columns(trials);
    let rows = rows_of_sweep(trials, name)?;
    let pipeline = value_at(&rows, "pipeline", 0).map(|name| name.spelled()).unwrap_or_default();
    let declared = builtin_named(builtins, &pipeline).cloned();
    let filled = |column: &Column| column.len() - column.null_count();
    let mut undeclared = Vec::new();
    for column in rows.columns() {
        let name = column.name().as_str();
        let is_declared = declared.as_ref().is_some_and(|info| info.column(name).is_some());
        let is_optional = optional.iter().any(|(optional, _)| optional == name);
        if has_values(column) && !is_fixed(name) && !is_declared && !is_optional {
            // Its numbers may be text only for the sake of another sweep.
            let is_shared = filled(trials.column(name)?) > filled(column);
            let own = if is_shared { narrowest(&values(column).collect::<Vec<_>>()) } else { None };
            undeclared.push(ColumnInfo { declared: own.or(type_of(column)), ..ColumnInfo::named(name) });
        }
    }
    let mut info = SweepInfo { name: name.to_owned(), pipeline, ..declared.unwrap_or_default() };
    info.parameters.retain(|column| rows.column(&column.name).is_ok());
    info.metrics.retain(|column| rows.column(&column.name).is_ok());
    info.metrics.extend(undeclared);
    let has = |wanted: InternalColumn| {
        optional.iter().any(|(name, own)| *own == wanted.name() && rows.column(name).is_ok_and(has_values))
    };
    (info.held_out, info.is_raced) = (has(HELD_OUT).then(HeldOut::default), has(RACED));
    guess_axes(&mut info, &rows)?;
    Ok(info)
}

/// Takes the columns that tell the trials apart to be the axes.
pub(crate) fn guess_axes(info: &mut SweepInfo, trials: &DataFrame) -> Result<()> {
    let rows = query::numbered(trials.clone())?;
    let is_built_in = info.rules.is_some();
    if !is_built_in {
        info.parameters.append(&mut info.metrics);
    }
    info.axes.clear();
    let mut repeats = count_repeats(&rows, &[])?;
    let mut used = 0;
    for column in &info.parameters {
        if repeats == 0 {
            break;
        }
        used += 1;
        info.axes.push(column.name.clone());
        // A parameter that others decide, such as a default, tells no further trials apart.
        match count_repeats(&rows, &info.axes)? {
            fewer if fewer < repeats => repeats = fewer,
            _ => drop(info.axes.pop()),
        }
    }
    // Parameters come before metrics, so a program's parameters end with the last column that was needed.
    if !is_built_in {
        info.metrics = info.parameters.split_off(used);
    }
    // Versions stay apart also where their seeds differ.
    if info.column(VERSION).is_some() && !info.axes.iter().any(|axis| axis == VERSION) {
        info.parameters.extend(info.metrics.extract_if(.., |column| column.name == VERSION));
        info.axes.push(VERSION.to_owned());
    }
    Ok(())
}

/// Counts the rows that agree with an earlier one in their seed and in these columns.
fn count_repeats(rows: &DataFrame, names: &[String]) -> Result<usize> {
    let mut keys: Vec<&str> = names.iter().map(String::as_str).collect();
    // A trial that an edit of the code dropped has the parameters and the seed of the one that replaced it.
    let optional = optional_columns(rows);
    let dropped = optional.iter().filter(|(_, own)| *own == DROPPED.name()).map(|(name, _)| name.as_str());
    keys.extend(dropped.chain(["seed", DROPPED.name()]).filter(|name| rows.column(name).is_ok()));
    Ok(query::count(rows.clone().lazy(), query::column(ROW).neq(query::first_alike(&keys)?).sum())?)
}
