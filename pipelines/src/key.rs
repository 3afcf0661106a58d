//! Parameters by name and type, so that a misspelt name or word does not compile.

use std::marker::PhantomData;
use std::sync::Arc;

use cutsweep_model::{Value, Values};

use crate::declare::Condition;
use crate::{Domain, Parameter, Problem};

/// What a parameter's value can be read as.
pub(crate) trait Setting: Sized {
    fn from_value(value: &Value) -> Option<Self>;
}

/// A setting that a sweep file gives as a word.
pub(crate) trait Choice: Copy + PartialEq + 'static {
    const WORDS: &'static [(&'static str, Self)];

    fn word(self) -> &'static str {
        let entry = Self::WORDS.iter().find(|(_, choice)| *choice == self);
        entry.expect("every choice has a word").0
    }

    /// The words of the choices that pass the test.
    fn words_where(test: impl Fn(Self) -> bool) -> Vec<&'static str> {
        Self::WORDS.iter().filter(|(_, choice)| test(*choice)).map(|(word, _)| *word).collect()
    }
}

impl<T: Choice> Setting for T {
    fn from_value(value: &Value) -> Option<Self> {
        Self::WORDS.iter().find(|(word, _)| value.text() == Some(word)).map(|(_, choice)| *choice)
    }
}

impl Setting for bool {
    fn from_value(value: &Value) -> Option<Self> {
        value.flag()
    }
}

impl Setting for usize {
    fn from_value(value: &Value) -> Option<Self> {
        value.number().map(|number| number as usize)
    }
}

impl Setting for f64 {
    fn from_value(value: &Value) -> Option<Self> {
        value.number()
    }
}

impl Setting for Arc<str> {
    fn from_value(value: &Value) -> Option<Self> {
        value.text().map(Self::from)
    }
}

/// A parameter whose values are read as `T`.
pub(crate) struct Key<T> {
    pub name: &'static str,
    setting: PhantomData<T>,
}

impl<T: Setting> Key<T> {
    pub const fn new(name: &'static str) -> Self {
        Self { name, setting: PhantomData }
    }

    pub fn declare(&self, domain: Domain, meaning: &'static str) -> Parameter {
        Parameter::new(self.name, domain, meaning)
    }

    /// `None` if the trial does not use the parameter, or if it is a limit that is set to `all`.
    pub fn find(&self, parameters: &Values) -> Option<T> {
        parameters.get(self.name).and_then(T::from_value)
    }

    /// Fails if the parameter is missing. Defaults were filled in when the trial was resolved.
    pub fn get(&self, parameters: &Values) -> Result<T, Problem> {
        self.find(parameters).ok_or_else(|| Problem::at(self.name, format!("`{}` has no value", self.name)))
    }

    pub fn is_absent(&self) -> Condition {
        Condition::Without(self.name)
    }
}

impl Key<bool> {
    pub fn is_on(&self) -> Condition {
        Condition::On(self.name)
    }
}

impl<T: Choice> Key<T> {
    /// Declares the parameter with every word of `T` allowed.
    pub fn declare_choice(&self, default: T, meaning: &'static str) -> Parameter {
        self.declare(Domain::Choice(T::words_where(|_| true)), meaning).default(default.word())
    }

    pub fn is(&self, choices: &[T]) -> Condition {
        self.satisfies(|choice| choices.contains(&choice))
    }

    pub fn is_not(&self, choice: T) -> Condition {
        Condition::IsNot(self.name, choice.word())
    }

    pub fn satisfies(&self, test: impl Fn(T) -> bool) -> Condition {
        Condition::Is(self.name, T::words_where(test))
    }
}

/// The parameters that say which data a trial has, in every built-in pipeline.
pub(crate) const INSTANCE: Key<Arc<str>> = Key::new("instance");
pub(crate) const ROWS: Key<usize> = Key::new("m");
pub(crate) const COLUMNS: Key<usize> = Key::new("n");
