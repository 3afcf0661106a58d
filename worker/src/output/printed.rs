//! The metrics that a command prints as objects.
//!
//! An earlier object never stands in for a later one that could not be read.

use parking_lot::Mutex;
use serde_json::Value;

use super::curve::Curve;
use super::json::{self, Object, Syntax, Unclosed};
use super::lines::{Extent, MAX_LINE_BYTES};
use super::metrics::{MetricsError, quoted};

#[derive(Default)]
pub(super) struct Printed {
    /// Empty if the trial has no curve.
    step: String,
    latest: Latest,
    unclosed: Unclosed,
    /// What `latest` was when that began, as one of its lines may look like an object of its own.
    before_unclosed: Latest,
    is_too_long: bool,
}

#[derive(Clone, Default)]
struct Latest {
    /// From JSON; `None` until there is some.
    object: Option<Object>,
    /// Python's dicts are as often a dump of the settings. One that changes no metric counts only if there is no JSON.
    dict: Option<Object>,
    unread: Vec<Unread>,
}

/// Text that looks like metrics, but was not taken.
#[derive(Clone)]
struct Unread {
    quote: String,
    /// Those of its names that no later object has given.
    keys: Vec<String>,
    starts_its_line: bool,
}

/// So many unread lines are remembered.
const MAX_UNREAD: usize = 16;

impl Printed {
    pub fn new(step: String) -> Self {
        Self { step, ..Self::default() }
    }

    pub fn read_line(&mut self, line: &str, extent: Extent, curve: &Mutex<Curve>) {
        let line = line.trim();
        if extent == Extent::Start && line.starts_with('{') {
            (self.latest, self.is_too_long) = (Latest::default(), true);
            return;
        }
        let opens = line.starts_with('{') || line == "[" || line.starts_with("[{");
        if extent != Extent::Whole || !opens && self.unclosed.is_empty() {
            return self.note_object_within(line);
        }
        if opens && !self.unclosed.awaits_value() {
            self.abandon_unclosed();
        }
        let is_within = !self.unclosed.is_empty();
        let whole = json::parse(line);
        if !is_within && whole.is_none() {
            self.before_unclosed = self.latest.clone();
        }
        if let Some(closed) = (is_within || whole.is_none()).then(|| self.unclosed.add(line)).flatten() {
            if let Some((object, syntax)) = json::parse(&closed) {
                self.latest = std::mem::take(&mut self.before_unclosed);
                return self.add(object, syntax, Some(curve));
            }
            if closed.starts_with('[') {
                self.latest = std::mem::take(&mut self.before_unclosed);
            } else {
                self.note_unread(&closed, json::keys_in(&closed));
            }
        }
        if let Some((object, syntax)) = whole {
            if syntax == Syntax::Json && self.step.is_empty() && !is_log_record(&object) {
                (self.latest, self.is_too_long) = (Latest::default(), false);
            }
            self.add(object, syntax, Some(curve).filter(|_| !is_within));
        }
    }

    /// An object after other text may be the last metrics behind a progress bar, or only the best so far.
    fn note_object_within(&mut self, line: &str) {
        let (Some(start), Some(known)) = (line.find('{'), self.metrics()) else { return };
        let text = &line[start..];
        let keys = match json::parse(text) {
            Some((object, _)) => changed_keys(known, &object),
            None => json::keys_in(text).into_iter().filter(|key| known.contains_key(key)).collect(),
        };
        self.note_unread(line, keys);
    }

    fn abandon_unclosed(&mut self) {
        let unclosed = std::mem::take(&mut self.unclosed);
        if unclosed.text().starts_with('{') {
            let mut keys = json::keys_in(unclosed.text());
            // A whole object on one of its later lines was taken.
            keys.retain(|key| self.latest.get(key) == self.before_unclosed.get(key));
            self.note_unread(unclosed.text(), keys);
        }
    }

    fn note_unread(&mut self, text: &str, keys: Vec<String>) {
        if keys.is_empty() {
            return;
        }
        let unread = &mut self.latest.unread;
        if unread.len() == MAX_UNREAD {
            unread.remove(0);
        }
        unread.push(Unread { quote: quoted(text), keys, starts_its_line: text.starts_with('{') });
    }

    /// The object's values replace those of the same names.
    pub fn add(&mut self, object: Object, syntax: Syntax, curve: Option<&Mutex<Curve>>) {
        for unread in &mut self.latest.unread {
            unread.keys.retain(|key| !object.contains_key(key));
        }
        let is_row = !self.step.is_empty() && object.contains_key(&self.step);
        if let Some(curve) = curve.filter(|_| is_row) {
            curve.lock().push(&object, &self.step);
        } else if syntax == Syntax::Python
            && self.latest.object.as_ref().is_none_or(|known| changed_keys(known, &object).is_empty())
        {
            self.latest.dict = Some(object);
            return;
        }
        let known = self.latest.object.get_or_insert_default();
        let before = known.len();
        merge(known, object);
        // A program that gives each step's metrics names of their own would fill the memory.
        if before > 0 && known.len() > before && known.len().is_power_of_two() && is_too_long(known) {
            (self.latest, self.is_too_long) = (Latest::default(), true);
        }
    }

    fn metrics(&self) -> Option<&Object> {
        self.latest.object.as_ref().or(self.latest.dict.as_ref())
    }

    /// Marks the end of the output.
    pub fn close(&mut self) {
        self.abandon_unclosed();
    }

    /// Why the printed metrics cannot be trusted, given those that patterns have found.
    pub fn fault(&self, matched: &Object, expects_metrics: bool) -> Option<MetricsError> {
        if self.is_too_long {
            return Some(MetricsError::TooLong);
        }
        let is_outdated = |key: &String| self.latest.get(key).is_some() && !matched.contains_key(key);
        let has_none = expects_metrics && self.metrics().is_none() && matched.is_empty();
        let matters =
            |unread: &&Unread| has_none && unread.starts_its_line || unread.keys.iter().any(is_outdated);
        Some(MetricsError::Unread(self.latest.unread.iter().rfind(matters)?.quote.clone()))
    }

    pub fn into_metrics(self) -> Option<Object> {
        self.latest.object.or(self.latest.dict)
    }
}

impl Latest {
    fn get(&self, key: &str) -> Option<&Value> {
        self.object.as_ref().or(self.dict.as_ref())?.get(key)
    }
}

/// A line of a structured log. It adds to the metrics before it, where another object would replace them.
fn is_log_record(object: &Object) -> bool {
    let has_one_of = |names: &[&str]| names.iter().any(|name| object.contains_key(*name));
    has_one_of(&["level", "levelname", "log.level", "lvl", "severity"])
        && has_one_of(&["msg", "message", "event", "fields"])
}

/// The names to which `later` gives other values than they have.
fn changed_keys(known: &Object, later: &Object) -> Vec<String> {
    let changed = later.iter().filter(|(key, value)| known.get(*key).is_some_and(|known| known != *value));
    changed.map(|(key, _)| key.clone()).collect()
}

fn merge(known: &mut Object, later: Object) {
    let is_number = cutsweep_model::Value::is_encoded_number;
    for (name, value) in later {
        match (known.get_mut(&name), value) {
            (Some(Value::Object(known)), Value::Object(later)) if !is_number(known) && !is_number(&later) => {
                merge(known, later)
            }
            (_, value) => _ = known.insert(name, value),
        }
    }
}

/// With room to spare, as a number can be spelled longer here than in a line that was within the limit.
pub(super) fn is_too_long(metrics: &Object) -> bool {
    serde_json::to_vec(metrics).is_ok_and(|json| json.len() > 2 * MAX_LINE_BYTES)
}
