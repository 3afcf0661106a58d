//! A range of numbers: `{from, to}`, with a `step`, a number of `points`, or neither.

use cutsweep_model::{Type, Value};
use cutsweep_pipelines::Domain;

use crate::Result;
use crate::policy::samplers::Dimension;
use crate::spec::keys;
use crate::yaml::Node;

#[derive(Clone, Copy, Debug)]
pub(super) struct Range {
    from: f64,
    to: f64,
    spacing: Spacing,
    log: bool,
    whole: bool,
}

#[derive(Clone, Copy, Debug)]
enum Spacing {
    Step {
        step: f64,
        count: usize,
    },
    Points(usize),
    /// Any value in the range can be sampled.
    Continuous,
}

/// Rounds to 14 digits of `size`, which removes what binary arithmetic adds to decimal numbers.
fn round_decimal(number: f64, size: f64) -> f64 {
    let digits = 13.0 + number.abs().log10().floor() - size.abs().log10().floor();
    if digits >= 0.0 { format!("{number:.*e}", digits as usize).parse().unwrap_or(number) } else { 0.0 }
}

impl Range {
    pub fn read(node: &Node, name: &str, domain: Option<&Domain>) -> Result<Self> {
        let fields = node.fields(name, &keys::RANGE.names())?;
        let number = |node: &Node, key: &str| match node.scalar().and_then(Value::number) {
            Some(number) if number.abs() <= 1e300 => Ok(number),
            _ => Err(node.expected(key, "a number")),
        };
        let (Some(from), Some(to)) = (fields.read("from", number)?, fields.read("to", number)?) else {
            return Err(node.error(format!("the range of `{name}` needs `from` and `to`")));
        };
        if let Some(domain) = domain {
            fields.read("from", |end, _| end.accepted(name, domain))?;
        }
        let log = fields.read("log", Node::flag)?.unwrap_or(false);
        if log && (from <= 0.0 || to <= 0.0) {
            return Err(node.error(format!("the log range of `{name}` needs positive ends")));
        }
        let step = fields.read("step", number)?;
        let points = fields.read("points", |node, key| node.integer(key, 1, 1 << 53))?;
        let is_integer = fields.read("integer", Node::flag)? == Some(true) || log && step == Some(1.0);
        if is_integer
            && [from, to, step.unwrap_or(1.0)]
                .iter()
                .any(|number| number.fract() != 0.0 || number.abs() > 1e15)
        {
            return Err(node.error(format!(
                "the range of `{name}` is of whole numbers, so its ends and its step have to be whole"
            )));
        }
        let spacing = match (step, points) {
            (None, None) if is_integer && !log => {
                Spacing::Step { step: (to - from).signum(), count: (to - from).abs() as usize + 1 }
            }
            (None, None) => Spacing::Continuous,
            (Some(1.0), None) if log => Spacing::Continuous,
            (None, Some(points)) => Spacing::Points(points),
            (Some(step), None) if !log => {
                let steps = (to - from) / step;
                if step == 0.0 || steps < 0.0 {
                    return Err(node.error(format!("a `step` of {step} does not lead from {from} to {to}")));
                }
                Spacing::Step { step, count: ((steps + 1e-9).floor() + 1.0) as usize }
            }
            _ => {
                let error =
                    node.error(format!("the range of `{name}` takes `points`, or else `step` without `log`"));
                return Err(error.help("for whole numbers that are spread by ratio, write `integer: true`"));
            }
        };
        let typed_whole =
            |key| fields.get(key).is_none_or(|node| node.scalar().and_then(Value::integer).is_some());
        let whole = match (domain, spacing) {
            _ if is_integer => true,
            (Some(domain), Spacing::Points(_) | Spacing::Continuous) => domain.column_type() == Type::Integer,
            (None, Spacing::Points(_) | Spacing::Continuous) => false,
            _ => ["from", "to", "step"].into_iter().all(typed_whole),
        };
        let range = Self { from, to, spacing, log, whole };
        // A program that expects an integer refuses `10.0`.
        let has_whole_ends = domain.is_none() && ["from", "to"].into_iter().all(typed_whole);
        Ok(Self { whole: whole || has_whole_ends && range.has_only_whole_points(), ..range })
    }

    fn has_only_whole_points(&self) -> bool {
        let Spacing::Points(count) = self.spacing else { return false };
        // Equal steps are all whole if the first is, and few powers are whole before one overflows.
        (0..count.min(1100)).all(|index| self.number(index).fract() == 0.0)
    }

    fn between(&self, from: f64, to: f64, share: f64) -> f64 {
        if !self.log {
            return round_decimal(from + share * (to - from), from.abs().max(to.abs()));
        }
        let number = 10.0_f64.powf(from.log10() + share * (to.log10() - from.log10()));
        round_decimal(number, 100.0 * number)
    }

    pub fn number(&self, index: usize) -> f64 {
        match self.spacing {
            _ if index == 0 => self.from,
            Spacing::Step { step, .. } if self.whole => self.from + index as f64 * step,
            Spacing::Step { step, .. } => round_decimal(
                self.from + index as f64 * step,
                self.from.abs().max((index as f64 * step).abs()),
            ),
            Spacing::Points(count) if index + 1 < count => {
                self.between(self.from, self.to, index as f64 / (count - 1) as f64)
            }
            _ => self.to,
        }
    }

    pub fn sampled(&self, share: f64) -> f64 {
        let (low, high) = self.bounds();
        // Each whole number gets the interval up to the next, so the ends are as likely as the rest.
        if self.whole { self.between(low, high + 1.0, share).floor() } else { self.between(low, high, share) }
            .clamp(low, high)
    }

    /// `None` if the range can only be sampled.
    pub fn len(&self) -> Option<usize> {
        match self.spacing {
            Spacing::Step { count, .. } | Spacing::Points(count) => Some(count),
            Spacing::Continuous => None,
        }
    }

    fn bounds(&self) -> (f64, f64) {
        (self.from.min(self.to), self.from.max(self.to))
    }

    pub fn dimension(&self) -> Dimension {
        match self.len() {
            Some(count) => Dimension::Ordered(count),
            None if self.whole && !self.log => {
                Dimension::Ordered(((self.to - self.from).abs() + 1.0) as usize)
            }
            None => Dimension::Continuous,
        }
    }

    /// A number of the range as a parameter's value, which is rounded if the range is of whole numbers.
    pub fn value(&self, number: f64, domain: Option<&Domain>) -> Value {
        match (self.whole, domain, self.spacing) {
            (true, Some(Domain::Even(..)), Spacing::Continuous) => Value::Real(2.0 * (number / 2.0).floor()),
            (true, ..) => Value::Real(number.round()).canonical(),
            (false, ..) => Value::Real(number),
        }
    }

    pub fn contains(&self, number: f64) -> bool {
        let Some(count) = self.len() else {
            let (low, high) = self.bounds();
            return (low..=high).contains(&number) && (!self.whole || number.fract() == 0.0);
        };
        // The range is monotonic, so the first value that is not before the number decides.
        let at = |index| if self.whole { self.number(index).round() } else { self.number(index) };
        let (mut low, mut high) = (0, count - 1);
        while low < high {
            let middle = low.midpoint(high);
            let is_before = if self.from <= self.to { at(middle) < number } else { at(middle) > number };
            if is_before {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        at(low) == number
    }

    /// The share of the way along the range at which `number` is sampled. Null counts as the start.
    pub fn share_of(&self, number: Option<f64>) -> f64 {
        let number = number.unwrap_or(self.from);
        let (low, high) = self.bounds();
        match self.len() {
            Some(count) => {
                let share = self.share_between(self.from, self.number(count - 1), number);
                ((share * (count - 1) as f64).round() + 0.5) / count as f64
            }
            None if self.whole => self.share_between(low, high + 1.0, number + 0.5),
            None => self.share_between(low, high, number),
        }
    }

    /// The share at which [`between`](Self::between) gives this number.
    fn share_between(&self, from: f64, to: f64, number: f64) -> f64 {
        let scaled = |number: f64| if self.log { number.ln() } else { number };
        let share = (scaled(number) - scaled(from)) / (scaled(to) - scaled(from));
        if share.is_finite() { share.clamp(0.0, 1.0) } else { 0.0 }
    }
}
