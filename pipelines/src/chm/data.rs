//! A trial's cone and its queries, from the user's files or from its seed.

use std::collections::HashMap;
use std::path::Path;

use cglp::Cone;
use cglp::hull::Hull;
use cutsweep_model::Values;

use super::parameters::{POINTS, QUERIES};
use crate::files::cone_csv::{self, Contents, Table};
use crate::files::input::{first_few, has_extension};
use crate::files::{MAX_INPUT_BYTES, read_text};
use crate::key::{COLUMNS, INSTANCE, ROWS};
use crate::problem::Failure;
use crate::{FileName, Input};

/// In a trial's input, the queries' text follows this character. The CSV reader refuses a file that holds it.
const SEPARATOR: char = '\0';

pub(super) struct Data {
    pub cone: Cone,
    /// The convex hull that the cone represents, if the user gave points.
    pub hull: Option<Hull>,
    pub queries: Option<Table>,
}

impl Data {
    pub fn new(parameters: &Values, input: &str, seed: u64) -> Result<Self, Failure> {
        let mut texts = input.splitn(2, SEPARATOR);
        let reference = texts.next().unwrap_or_default();
        let queries = texts.next();
        let table = reference_table(parameters, reference)?;
        let queries = queries.map(|text| read_queries(text, table.as_ref(), parameters)).transpose()?;
        let (cone, hull) = match table {
            Some(table) => cone_of(table, POINTS.find(parameters).is_some())?,
            None => (Cone::random(ROWS.get(parameters)?, COLUMNS.get(parameters)?, seed)?, None),
        };
        Ok(Self { cone, hull, queries })
    }
}

/// Checks one of a trial's files, and returns an input that holds it and the files before it.
pub(crate) fn read_input(path: &Path, file: FileName) -> Result<Input, Failure> {
    let mut text = read_text(path, MAX_INPUT_BYTES)?;
    let parameters = &file.earlier.parameters;
    let earlier = file.earlier.input.as_deref();
    if file.parameter == QUERIES.name {
        let reference = earlier.map_or("", |input| &input.text);
        let queries = read_queries(&text, reference_table(parameters, reference)?.as_ref(), parameters)?;
        return Ok(Input::new(
            format!("{reference}{SEPARATOR}{text}"),
            file.earlier.shape(),
            queries.describe("queries"),
        ));
    }
    if earlier.is_some() {
        return Err("a trial takes `instance` or `points`, not both".into());
    }
    let are_points = file.parameter == POINTS.name;
    if !are_points && has_extension(path, &["lp", "mps"]) {
        text = as_csv(&text)?;
    }
    let table = cone_csv::parse(&text, if are_points { Contents::Points } else { Contents::ConeRows })?;
    let contents = table.describe(if are_points { "points" } else { "rows" });
    let (cone, _) = cone_of(table, are_points)?;
    Ok(Input::new(text, (cone.rows(), cone.columns()), contents))
}

/// The rows of a cone in an LP or MPS file. Each number has a decimal point, so that no row or column is in doubt.
fn as_csv(model: &str) -> Result<String, Failure> {
    let (names, rows) = Cone::parse_rows(model)?;
    let mut writer = csv::Writer::from_writer(Vec::new());
    // The reader could take other names for numbers.
    if names.iter().all(|name| cone_csv::is_label(name)) {
        writer.write_record(names)?;
    }
    for row in rows {
        writer.write_record(row.iter().map(|value| format!("{value:?}")))?;
    }
    Ok(String::from_utf8(writer.into_inner().map_err(|error| error.into_error())?)?)
}

/// The table that queries are classified against: the cone's rows or the points. `None` for a random cone.
fn reference_table(parameters: &Values, text: &str) -> Result<Option<Table>, Failure> {
    let contents = if POINTS.find(parameters).is_some() {
        Contents::Points
    } else if INSTANCE.find(parameters).is_some() {
        Contents::ConeRows
    } else {
        return Ok(None);
    };
    Ok(Some(cone_csv::parse(text, contents)?))
}

fn cone_of(table: Table, are_points: bool) -> cglp::Result<(Cone, Option<Hull>)> {
    if !are_points {
        return Ok((Cone::new(&table.rows)?, None));
    }
    let hull = Hull::new(table.rows)?;
    Ok((hull.cone()?, Some(hull)))
}

/// The queries, with the columns and the headings of `reference`.
fn read_queries(text: &str, reference: Option<&Table>, parameters: &Values) -> Result<Table, Failure> {
    let width = reference.map_or_else(|| COLUMNS.get(parameters), |reference| Ok(reference.width()))?;
    let mut queries = cone_csv::parse(text, Contents::Queries { coordinates: width })?;
    let headings = reference.map_or(&[][..], |reference| &reference.headings);
    // Where both files have the same headings, they say which column is which, and which columns to drop.
    if let Some(indices) = column_indices(headings, &queries.headings) {
        for row in &mut queries.rows {
            *row = indices.iter().map(|&index| row[index]).collect();
        }
    } else if queries.width() == width
        && !headings.is_empty()
        && !queries.headings.is_empty()
        && queries.headings != headings
    {
        return Err(format!(
            "its headings ({}) are not those of the other file ({}), so the columns cannot be matched; give both files the same headings",
            first_few(&queries.headings),
            first_few(headings)
        )
        .into());
    }
    if queries.width() != width {
        let found = queries.width();
        let owner = if POINTS.find(parameters).is_some() { "the points have" } else { "the cone has" };
        return Err(format!("its rows have {found} coordinates, but {owner} {width}").into());
    }
    if !headings.is_empty() {
        queries.headings = headings.to_vec();
    }
    Ok(queries)
}

/// The column of each of the `wanted` headings, unless one is missing or a heading is repeated.
fn column_indices(wanted: &[String], headings: &[String]) -> Option<Vec<usize>> {
    let mut indices: HashMap<String, usize> =
        headings.iter().map(|heading| heading.to_lowercase()).zip(0..).collect();
    if wanted.is_empty() || indices.len() < headings.len() {
        return None;
    }
    wanted.iter().map(|heading| indices.remove(&heading.to_lowercase())).collect()
}
