//! Values as their authors typed them. A program gets that spelling, so some spellings make another trial.

use std::sync::Arc;

use super::Value;

/// The decimal digits that always tell one float from the next.
const MAX_DIGITS: usize = 17;

/// A scalar that was typed otherwise than it is shown, such as `3.10`, `1e-3`, `True` or `.inf`.
#[derive(Debug)]
pub struct Spelled {
    pub(super) value: Value,
    pub(super) spelling: Box<str>,
}

impl Spelled {
    /// Whether a program could take this spelling for something else than the plain one.
    fn has_own_meaning(&self) -> bool {
        match self.value {
            Value::Flag(_) => false,
            Value::Real(_) => {
                let digits = self.spelling.split(['e', 'E']).next().unwrap_or_default();
                let is_version =
                    digits == &*self.spelling && digits.ends_with('0') && !digits.ends_with(".0");
                let significant = digits.trim_matches(['-', '+', '0', '.']).replace('.', "");
                is_version || significant.len() > MAX_DIGITS
            }
            _ => true,
        }
    }
}

impl Value {
    /// This scalar as its author spelled it.
    pub fn with_spelling(self, spelling: &str) -> Self {
        if self.spelled() == spelling {
            return self;
        }
        Self::Spelled(Arc::new(Spelled { value: self.without_spelling().clone(), spelling: spelling.into() }))
    }

    pub fn without_spelling(&self) -> &Self {
        if let Self::Spelled(spelled) = self { &spelled.value } else { self }
    }

    /// The word that a program gets. A float that nobody typed has a decimal point or an exponent.
    pub fn as_typed(&self) -> String {
        match self {
            // Only YAML reads `.inf`, so a program gets `inf`.
            Self::Spelled(spelled) if self.text().is_none() => spelled.spelling.to_string(),
            Self::List(items) => format!("[{}]", Vec::from_iter(items.iter().map(Self::as_typed)).join(",")),
            plain => plain.spelled(),
        }
    }

    /// Equal for two values that are the same to a program, as `1e-3` and `0.001` are.
    /// `1` and `1.0` are not, nor are `3.1` and `3.10`.
    pub fn meaning(&self) -> Self {
        match self {
            // No text that a sweep gives has a zero byte.
            Self::Spelled(spelled) if spelled.has_own_meaning() => {
                format!("\0{}", spelled.spelling).as_str().into()
            }
            Self::List(items) => Self::List(items.iter().map(Self::meaning).collect()),
            other => other.without_spelling().clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_some_spellings_mean_something_else() {
        let meaning = |typed: &str| Value::Real(typed.parse().unwrap()).with_spelling(typed).meaning();
        for [one, other] in
            [["1e-3", "0.001"], ["1.0e-3", "0.001"], [".5", "0.5"], ["1e3", "1000.0"], ["1.", "1.0"]]
        {
            assert_eq!(meaning(one), meaning(other));
        }
        for [one, other] in [["3.10", "3.1"], ["1.00", "1.0"], ["0.100000000000000000001", "0.1"]] {
            assert_ne!(meaning(one), meaning(other));
        }
        assert_ne!(meaning("1.0"), Value::Integer(1).meaning());
    }
}
