//! The user's own vectors or points as the test set.

use cglp::hull::{Hull, Inequality, separate_from_cone};
use cglp::{Class, Cone, Model};

use crate::files::cone_csv::Table;
use crate::problem::Failure;

pub(super) const FILE: &str = "queries.csv";

/// The exact answer to one query, and the classifier's.
pub(super) struct Answer {
    /// The separating inequality, which exists exactly for class 1.
    pub inequality: Option<Inequality>,
    pub guess: Class,
}

impl Answer {
    pub fn class(&self) -> Class {
        if self.inequality.is_some() { Class::One } else { Class::Zero }
    }
}

/// The queries as vectors over the cone. A point off the plane of a flat hull has none.
pub(super) fn vectors(queries: &Table, hull: Option<&Hull>) -> cglp::Result<Vec<Option<Vec<f64>>>> {
    let vector = |query: &Vec<f64>| hull.map_or_else(|| Ok(Some(query.clone())), |hull| hull.vector(query));
    queries.rows.iter().map(vector).collect()
}

/// A point with no vector is known to be outside, and needs no classifier.
pub(super) fn guesses(vectors: &[Option<Vec<f64>>], model: &Model) -> cglp::Result<Vec<Class>> {
    vectors
        .iter()
        .map(|vector| vector.as_ref().map_or(Ok(Class::One), |vector| model.classify(vector)))
        .collect()
}

pub(super) fn answers(
    queries: &Table,
    guesses: Vec<Class>,
    cone: &Cone,
    hull: Option<&Hull>,
) -> cglp::Result<Vec<Answer>> {
    let inequalities = match hull {
        Some(hull) => hull.separate(&queries.rows)?,
        None => separate_from_cone(cone, &queries.rows)?,
    };
    Ok(inequalities
        .into_iter()
        .zip(guesses)
        .map(|(inequality, guess)| Answer { inequality, guess })
        .collect())
}

/// The text of [`FILE`]. Each coefficient's column is named after its coordinate's heading, or else numbered.
pub(super) fn to_csv(answers: &[Answer], queries: &Table) -> Result<String, Failure> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let coefficients = (0..queries.width()).map(|column| match queries.headings.get(column) {
        Some(heading) => format!("a_{heading}"),
        None => format!("a_{}", column + 1),
    });
    writer.write_record(
        ["row", "class", "guess"].map(String::from).into_iter().chain(coefficients).chain(["b".into()]),
    )?;
    for (row, answer) in (1_usize..).zip(answers) {
        let digit = |class| u8::from(class == Class::One).to_string();
        let mut cells = vec![row.to_string(), digit(answer.class()), digit(answer.guess)];
        if let Some(Inequality { coefficients, bound }) = &answer.inequality {
            cells.extend(coefficients.iter().chain([bound]).map(|number| format!("{:?}", number + 0.0)));
        }
        cells.resize(queries.width() + 4, String::new());
        writer.write_record(cells)?;
    }
    Ok(String::from_utf8(writer.into_inner().map_err(|error| error.into_error())?)?)
}
