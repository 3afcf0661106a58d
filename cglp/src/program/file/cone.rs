//! A cone from the text of an LP or MPS file.

use super::model::{VariableKind, combine};
use super::{SyntaxError, excerpt};
use crate::{Cone, Error, Result};

impl Cone {
    /// The variables' names and the rows of `A`, from an LP or MPS file that states `A x <= 0` over `x >= 0`.
    /// The objective is ignored. A row `>= 0` is negated, and an equality gives two.
    pub fn parse_rows(text: &str) -> Result<(Vec<String>, Vec<Vec<f64>>)> {
        let model = super::read(text)?;
        for column in &model.columns {
            if column.kind != VariableKind::Continuous || (column.lower, column.upper) != (0.0, f64::INFINITY)
            {
                return Err(Error::Invalid(format!(
                    "`{}` is an integer or has bounds of its own; a cone's variables are just at least 0",
                    excerpt(column.name)
                )));
            }
        }
        let ends = model.rows.iter().flat_map(|row| [row.lower, row.upper]);
        Self::check_size(ends.filter(|end| end.is_finite()).count(), model.columns.len())?;
        let mut rows = Vec::new();
        for mut row in model.rows {
            combine(&mut row.terms);
            for (end, sign) in [(row.upper, 1.0), (row.lower, -1.0)] {
                if end == 0.0 {
                    let dense = rows.push_mut(vec![0.0; model.columns.len()]);
                    row.terms.iter().for_each(|&(variable, value)| dense[variable as usize] = sign * value);
                } else if end != sign * f64::INFINITY {
                    let cause = format!("this row has the right-hand side {end}; a cone's rows have 0");
                    return Err(SyntaxError::at(row.line, cause).into());
                }
            }
        }
        Ok((model.columns.iter().map(|column| column.name.to_owned()).collect(), rows))
    }
}
