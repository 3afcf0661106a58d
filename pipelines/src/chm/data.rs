//! A trial's cone and its queries, from the user's files or from its seed.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use cglp::Cone;
use cglp::hull::Hull;
use cutsweep_model::Values;

use super::parameters::{POINTS, QUERIES};
use crate::files::cone_csv::{self, Contents, Table};
use crate::files::{MAX_INPUT_BYTES, read_text};
use crate::key::{COLUMNS, INSTANCE, ROWS};
use crate::problem::Failure;
use crate::{FileName, Input};

/// In a trial's input, it stands between the cone's or the points' text and the queries'. No text holds it.
const SEPARATOR: char = '\0';

pub(super) struct Data {
    pub cone: Cone,
    /// What the cone stands for, if the user gave points.
    pub hull: Option<Hull>,
    pub queries: Option<Table>,
}

impl Data {
    pub fn new(parameters: &Values, input: &str, seed: u64) -> Result<Self, Failure> {
        let (own, queries) =
            input.split_once(SEPARATOR).map_or((input, None), |(own, queries)| (own, Some(queries)));
        let table = own_table(parameters, own)?;
        let queries = queries.map(|text| read_queries(text, table.as_ref(), parameters)).transpose()?;
        let (cone, hull) = match table {
            Some(table) => cone_of(table, POINTS.find(parameters).is_some())?,
            None => (Cone::random(ROWS.get(parameters)?, COLUMNS.get(parameters)?, seed)?, None),
        };
        Ok(Self { cone, hull, queries })
    }
}

/// Checks one of a trial's files, and gives the input with that file and those before it.
pub(crate) fn read_input(path: &Path, file: FileName) -> Result<Input, Failure> {
    let text = read_text(path, MAX_INPUT_BYTES)?;
    let (parameters, earlier) = (&file.earlier.parameters, file.earlier.input.as_deref());
    if file.parameter == QUERIES.name {
        let own = earlier.map_or("", |input| &input.text);
        let queries = read_queries(&text, own_table(parameters, own)?.as_ref(), parameters)?;
        return Ok(Input::new(
            format!("{own}{SEPARATOR}{text}"),
            file.earlier.shape(),
            queries.describe("queries"),
        ));
    }
    if earlier.is_some() {
        return Err("a trial takes `instance` or `points`, not both".into());
    }
    let are_points = file.parameter == POINTS.name;
    let table = cone_csv::parse(&text, if are_points { Contents::Points } else { Contents::ConeRows })?;
    let contents = table.describe(if are_points { "points" } else { "rows" });
    let (cone, _) = cone_of(table, are_points)?;
    Ok(Input::new(text, (cone.rows(), cone.columns()), contents))
}

/// The cone's rows or the points; `None` for a random cone.
fn own_table(parameters: &Values, text: &str) -> Result<Option<Table>, Failure> {
    let kind = POINTS
        .find(parameters)
        .map(|_| Contents::Points)
        .or(INSTANCE.find(parameters).map(|_| Contents::ConeRows));
    Ok(kind.map(|kind| cone_csv::parse(text, kind)).transpose()?)
}

fn cone_of(table: Table, are_points: bool) -> cglp::Result<(Cone, Option<Hull>)> {
    if !are_points {
        return Ok((Cone::new(&table.rows)?, None));
    }
    let hull = Hull::new(table.rows)?;
    Ok((hull.cone()?, Some(hull)))
}

/// The queries, with the columns and the headings of `own`.
fn read_queries(text: &str, own: Option<&Table>, parameters: &Values) -> Result<Table, Failure> {
    let width = own.map_or_else(|| COLUMNS.get(parameters), |own| Ok(own.width()))?;
    let mut queries = cone_csv::parse(text, Contents::Queries { coordinates: width })?;
    let headings = own.map_or(&[][..], |own| &own.headings);
    // Where both files have the same headings, they say which column is which, and which are no coordinates.
    if let Some(places) = places_of(headings, &queries.headings) {
        for row in &mut queries.rows {
            *row = places.iter().map(|&place| row[place]).collect();
        }
    } else if let Some(heading) = moved_heading(headings, &queries.headings) {
        return Err(format!(
            "its column `{heading}` stands elsewhere in the other file; give both files the same headings"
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

/// The place of each of the `wanted` headings, if each has one of its own.
fn places_of(wanted: &[String], headings: &[String]) -> Option<Vec<usize>> {
    let mut places: HashMap<String, usize> =
        headings.iter().map(|heading| heading.to_lowercase()).zip(0..).collect();
    if wanted.is_empty() || places.len() < headings.len() {
        return None;
    }
    wanted.iter().map(|heading| places.remove(&heading.to_lowercase())).collect()
}

/// A heading that both lists have, in different places.
fn moved_heading<'a>(own: &[String], headings: &'a [String]) -> Option<&'a String> {
    let known: HashSet<String> = own.iter().map(|heading| heading.to_lowercase()).collect();
    let is_moved = |&(place, heading): &(usize, &String)| {
        let heading = heading.to_lowercase();
        known.contains(&heading) && own.get(place).is_none_or(|own| own.to_lowercase() != heading)
    };
    headings.iter().enumerate().find(is_moved).map(|(_, heading)| heading)
}
