//! Numbers with a decimal point or a decimal comma, and with or without thousands separators.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// A number such as `1,234`, which may be about one or about a thousand.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error(
    "the {mark} in `{cell}` may mark decimals or thousands; save numbers with a decimal point, and no commas"
)]
pub struct AmbiguousNumber {
    mark: &'static str,
    cell: String,
}

impl DecimalMark {
    /// A comma, if some cell is a number only with a decimal comma.
    pub fn guess<'a>(cells: impl IntoIterator<Item = &'a str>) -> Self {
        let needs_comma = |cell: &str| {
            cell.contains(',')
                && Self::Point.normalize(cell) == Ok(None)
                && matches!(Self::Comma.normalize(cell), Ok(Some(_)))
        };
        if cells.into_iter().any(needs_comma) { Self::Comma } else { Self::Point }
    }

    /// The number in `cell` as `str::parse` reads it, or `None` if the cell holds no number.
    pub fn normalize(self, cell: &str) -> Result<Option<String>, AmbiguousNumber> {
        let (decimal_mark, thousands_mark, thousands_name) = match self {
            Self::Point => ('.', ',', "comma"),
            Self::Comma => (',', '.', "point"),
        };
        let text = cell.replace('\u{2212}', "-");
        let (whole, decimals) = match text.split_once(decimal_mark) {
            Some((whole, decimals)) => (whole, Some(decimals)),
            None => (text.as_str(), None),
        };
        let mut separators = vec![thousands_mark, '\u{a0}', '\u{202f}'];
        if self == Self::Comma && decimals.is_some() {
            separators.push(' ');
        }
        let mut number = whole.to_owned();
        if has_groups_of_three(whole, &separators) {
            if decimals.is_none() && whole.matches(thousands_mark).count() == 1 {
                return Err(AmbiguousNumber { mark: thousands_name, cell: cell.chars().take(40).collect() });
            }
            number.retain(|letter| !separators.contains(&letter));
        }
        if let Some(decimals) = decimals {
            number = format!("{number}.{decimals}");
        }
        // Without the test for a digit, `inf` and `nan` would be numbers.
        let is_number =
            number.contains(|letter: char| letter.is_ascii_digit()) && number.parse::<f64>().is_ok();
        Ok(is_number.then_some(number))
    }
}

/// Whether `cell` is a number with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    DecimalMark::Point.normalize(cell) != Ok(None) || DecimalMark::Comma.normalize(cell) != Ok(None)
}

/// Whether `whole` is like `12,345` or `-1,234,567`.
fn has_groups_of_three(whole: &str, separators: &[char]) -> bool {
    let Some((first, rest)) = whole.trim_start_matches(['-', '+']).split_once(separators) else {
        return false;
    };
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && rest.split(separators).all(|group| group.len() == 3 && is_digits(group))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_thousands_separator_is_ambiguous_unless_it_is_the_files_decimal_mark() {
        let first = |cells: [&str; 2]| DecimalMark::guess(cells).normalize(cells[0]).ok().flatten();
        assert_eq!(first(["1,250", "0,5"]).as_deref(), Some("1.250"));
        assert_eq!(first(["1.250", "0.5"]).as_deref(), Some("1.250"));
        assert_eq!(first(["1,250,000", "0.5"]).as_deref(), Some("1250000"));
        assert_eq!(first(["1,250", "0.5"]), None);
        assert_eq!(first(["1.250", "0,5"]), None);
    }
}
