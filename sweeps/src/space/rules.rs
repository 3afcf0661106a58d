//! `require`: relations that every point has to meet.

use std::cmp::Ordering;

use cutsweep_model::Value;

use super::{Space, SweepPoint};
use crate::error::Place;
use crate::yaml::Node;
use crate::{Error, Result};

/// Each with the orders that meet it. A sign comes before the shorter ones that it holds.
const SIGNS: [(&str, &[Ordering]); 6] = [
    ("<=", &[Ordering::Less, Ordering::Equal]),
    (">=", &[Ordering::Greater, Ordering::Equal]),
    ("==", &[Ordering::Equal]),
    ("!=", &[Ordering::Less, Ordering::Greater]),
    ("<", &[Ordering::Less]),
    (">", &[Ordering::Greater]),
];
const EXAMPLE: &str = r#"a rule compares two parameters, or one and a number, as in "low < high"; the signs are <, <=, >, >=, == and !="#;

#[derive(Debug)]
enum Side {
    Parameter(String),
    Number(Value),
}

#[derive(Debug)]
pub(crate) struct Rule {
    text: String,
    sides: [Side; 2],
    orders: &'static [Ordering],
    place: Place,
}

impl Rule {
    pub fn read(node: &Node, space: &Space) -> Result<Self> {
        let text = node.text("require").map_err(|error| error.help(EXAMPLE))?;
        let malformed = || node.error(format!("`{text}` is not a rule")).help(EXAMPLE);
        let mut splits =
            SIGNS.into_iter().filter_map(|(sign, orders)| Some((text.split_once(sign)?, sign, orders)));
        let ((left, right), sign, orders) = splits.next().ok_or_else(malformed)?;
        let names = space.names();
        let read_side = |word: &str| match (word.trim(), word.trim().parse::<f64>()) {
            (name, _) if names.contains(&name) => {
                let mut values = space.axes_named(name).flat_map(|axis| axis.list()).flatten();
                match values.find(|value| value.number().is_none()).filter(|_| sign.contains(['<', '>'])) {
                    Some(word) => {
                        Err(node.error(format!("`{sign}` compares numbers, and `{name}` can be `{word}`")))
                    }
                    None => Ok(Side::Parameter(name.to_owned())),
                }
            }
            (_, Ok(number)) if number.is_finite() => Ok(Side::Number(number.into())),
            (name, _) if name.is_empty() || name.contains(['<', '>', '=', ' ', '*']) => Err(malformed()),
            (name, _) => Err(node
                .error(format!("the sweep has no parameter `{name}`"))
                .among(name, &names)
                .help("to rule out a word, use `exclude`")),
        };
        let sides = [read_side(left)?, read_side(right)?];
        if sides.iter().all(|side| matches!(side, Side::Number(_))) {
            return Err(malformed());
        }
        Ok(Self { sides, orders, place: node.place.clone(), text })
    }

    /// `None` if the point lacks one of its parameters, so that the rule does not apply.
    pub fn is_met(&self, point: &SweepPoint) -> Option<bool> {
        let [left, right] = self.sides.each_ref().map(|side| match side {
            Side::Parameter(name) => point.lookup(name).value(),
            Side::Number(number) => Some(number),
        });
        let (left, right) = (left?, right?);
        let order = match left.number().zip(right.number()) {
            Some((left, right)) => left.partial_cmp(&right)?,
            None => left.to_string().cmp(&right.to_string()),
        };
        Some(self.orders.contains(&order))
    }

    pub fn error(&self, subject: &str) -> Error {
        self.place.error(format!("{subject} the rule `{}`", self.text))
    }
}

impl Space {
    /// The first rule that the point does not meet.
    pub fn broken_rule(&self, point: &SweepPoint) -> Option<&Rule> {
        self.rules.iter().find(|rule| rule.is_met(point) == Some(false))
    }

    /// Refuses a rule that applies to some of these points and is met by none, and rules that leave no point together.
    pub(super) fn check_rules<'a>(&self, points: impl Iterator<Item = Result<SweepPoint<'a>>>) -> Result<()> {
        let Some(last) = self.rules.last() else { return Ok(()) };
        let (mut best_verdicts, mut has_point) = (vec![None; self.rules.len()], false);
        for point in points {
            let point = point?;
            has_point |= self.broken_rule(&point).is_none();
            for (best, rule) in best_verdicts.iter_mut().zip(&self.rules) {
                *best = rule.is_met(&point).max(*best);
            }
            if has_point && best_verdicts.iter().all(|best| *best == Some(true)) {
                break;
            }
        }
        match best_verdicts.iter().position(|best| *best == Some(false)) {
            Some(unmet) => Err(self.rules[unmet].error("no point meets")),
            None if !has_point => Err(last.error("no point that meets the other rules also meets")),
            None => Ok(()),
        }
    }
}
