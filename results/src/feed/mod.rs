//! One sweep's records, fed into its frames as they are committed.
//!
//! Each record is fed once. Rows are kept as Polars columns in blocks, and a new result rebuilds only its own block.

mod block;
mod odd;
mod table;

use cutsweep_model::columns::{LEADING, METRIC_PREFIX, SOLVED, TRAILING, is_fixed};
use cutsweep_model::{
    ColumnInfo, Goals, Outcome, Record, Role, Status, SweepInfo, Type, Value, Values, par2,
};
use table::BlockTable;

use foldhash::{HashMap, HashSet};

use crate::column::InternalColumn;
use crate::files::tables::{
    ACCOUNTING, CODE, DROPPED, GIT_COMMIT, HELD_OUT, LAYER_KEYS, OPTIONAL, RACED, STEP_KEYS, TIME_LIMIT,
};
use crate::{Result, SweepFrames};

/// Any further metrics of a sweep are kept together as JSON, in [`OVERFLOW`].
const MAX_METRICS: usize = 500;
pub(crate) const OVERFLOW: &str = "other_metrics";
/// The trials in one block, and those in one block of curves, each of which may have thousands of rows.
const TRIALS_PER_BLOCK: i64 = 4096;
const CURVES_PER_BLOCK: i64 = 8;

/// The growing frames of one sweep. Their cost follows the records that are pushed, not the rows that they hold.
pub struct Feed {
    info: SweepInfo,
    goals: Option<Goals>,
    /// The column of each metric that is declared or was given.
    metric_columns: HashMap<String, String>,
    /// How many of those metrics are nested in others. They have a limit of their own, so that they crowd out no other.
    nested: usize,
    /// The words of the sweep that may name metrics. Those get a column however many others there are.
    named: HashSet<String>,
    /// The positions of the trials that waited for a CPU.
    starved: HashSet<i64>,
    depends_on_order: bool,
    trials: BlockTable,
    layers: BlockTable,
    steps: BlockTable,
}

fn text(text: &str) -> Option<Value> {
    (!text.is_empty()).then(|| text.into())
}

fn add_words(json: &serde_json::Value, words: &mut HashSet<String>) {
    match json {
        serde_json::Value::String(word) => _ = words.insert(word.trim_start_matches(['+', '-']).to_owned()),
        serde_json::Value::Array(items) => items.iter().for_each(|item| add_words(item, words)),
        serde_json::Value::Object(fields) => fields.values().for_each(|field| add_words(field, words)),
        _ => {}
    }
}

impl Feed {
    pub fn new(info: SweepInfo) -> Self {
        let declared = info.metrics.iter().map(|column| (column.name.clone(), column.name.clone()));
        let metric_columns = declared.collect();
        let mut named: HashSet<String> =
            info.agree.iter().chain(&info.until).chain(&info.step).cloned().collect();
        named.extend(info.goal_metrics().chain([SOLVED]).chain(par2::TIMES).map(str::to_owned));
        info.report.iter().for_each(|report| add_words(report, &mut named));
        let own_names: Vec<String> =
            named.iter().filter_map(|name| Some(name.strip_prefix(METRIC_PREFIX)?.to_owned())).collect();
        named.extend(own_names);
        Self {
            goals: info.goals(),
            info,
            named,
            starved: HashSet::default(),
            metric_columns,
            depends_on_order: false,
            nested: 0,
            trials: BlockTable::new(TRIALS_PER_BLOCK),
            layers: BlockTable::new(TRIALS_PER_BLOCK),
            steps: BlockTable::new(CURVES_PER_BLOCK),
        }
    }

    /// Adds a row, or replaces the one at its position. `is_dropped` goes into the column `dropped`.
    pub fn push(&mut self, record: &Record, is_dropped: Option<bool>) {
        let trial_id = text(&record.id.to_string());
        let is_held_out =
            self.info.held_out.as_ref().map(|held_out| held_out.has(record.seed as u64, &record.parameters));
        self.layers.clear(record.position);
        self.trials.clear(record.position);
        self.trials.start_row(record.position);
        self.trials.set_all([
            ("trial_id", trial_id.clone()),
            ("sweep", text(&self.info.name)),
            ("pipeline", text(&self.info.pipeline)),
            ("seed", Some(record.seed.into())),
            ("status", text(record.status().word())),
            (HELD_OUT.name(), is_held_out.map(Value::Flag)),
            (RACED.name(), self.info.is_raced.then_some(Value::Flag(is_held_out != Some(true)))),
            (DROPPED.name(), is_dropped.map(Value::Flag)),
        ]);
        for (name, value) in record.parameters.iter() {
            // Such a column tells `3.10` from `3.1`.
            let is_text = || self.info.column(name).is_some_and(|column| column.declared == Some(Type::Text));
            let is_typed_number = matches!(value, Value::Spelled(_) | Value::List(_)) && is_text();
            self.trials.set(
                name,
                Some(if is_typed_number { value.as_typed().as_str().into() } else { value.to_cell() }),
            );
        }
        if self.info.step.is_some() {
            self.set_steps(record, &trial_id);
        }
        self.starved.remove(&record.position);
        let Some(outcome) = &record.outcome else { return };
        self.starved.extend(outcome.is_starved.then_some(record.position));
        self.set_measurements(outcome);
        self.set_own_time_limit(outcome);
        let goals = self.goals.as_ref().zip(self.info.step.as_ref());
        let at_best_step =
            goals.and_then(|(goals, step)| goals.at_best_step(&outcome.metrics, step, &record.steps));
        self.set_metrics(at_best_step.as_ref().unwrap_or(&outcome.metrics));
        for layer in &outcome.layers {
            self.layers.start_row(record.position);
            for (name, value) in layer.entries() {
                if name != "trial_id" && !InternalColumn::is_reserved(name) {
                    self.layers.set(name, value.map(Value::to_cell));
                }
            }
            self.layers.set("trial_id", trial_id.clone());
        }
    }

    fn set_steps(&mut self, record: &Record, trial_id: &Option<Value>) {
        self.steps.clear(record.position);
        for row in &record.steps {
            self.steps.start_row(record.position);
            self.steps.set("trial_id", trial_id.clone());
            let nested = row.nested();
            let leaves = row.entries().filter(|(_, value)| !matches!(value, Some(Value::Map(_))));
            for (name, value) in leaves.chain(nested.entries()) {
                if name != "trial_id"
                    && !InternalColumn::is_reserved(name)
                    && self.steps.has_room_for(name, MAX_METRICS)
                {
                    self.steps.set(name, value.map(Value::to_cell));
                }
            }
        }
    }

    fn set_measurements(&mut self, outcome: &Outcome) {
        self.trials.set_all([
            ("error", text(outcome.error)),
            ("attempts", Some(Value::Integer(outcome.ending.attempts.into()))),
            ("wall_seconds", outcome.wall_seconds.map(Value::Real)),
            ("cpu_seconds", outcome.cpu_seconds.map(Value::Real)),
            ("peak_memory_bytes", outcome.peak_memory_bytes.map(Value::Integer)),
            ("started_at", outcome.started_at_micros.map(Value::Integer)),
            ("host", text(outcome.host)),
            ("cpu_model", text(outcome.cpu_model)),
            ("version", text(outcome.version)),
            (ACCOUNTING.name(), outcome.accounting.map(|accounting| accounting.word().into())),
            (CODE.name(), text(outcome.code)),
            (GIT_COMMIT.name(), text(outcome.git_commit)),
        ]);
        for (name, output) in outcome.recorded.iter() {
            if self.info.role(name) == Role::Recorded {
                self.trials.set(name, Some(output.clone()));
            }
        }
    }

    /// PAR2 charges an unsolved trial by its own limit. The sweep knows only the largest.
    fn set_own_time_limit(&mut self, outcome: &Outcome) {
        let may_be_unsolved = outcome.ending.status != Status::Ok
            || !self.info.agree.is_empty()
            || outcome.metrics.get(SOLVED).is_some();
        let is_lower = |own: &u64| self.info.time_limit_millis.is_some_and(|largest| *own < largest);
        if let Some(millis) =
            outcome.ending.limits.time_millis().filter(|own| may_be_unsolved && is_lower(own))
        {
            self.trials.set(TIME_LIMIT.name(), Some(Value::Real(millis as f64 / 1000.0)));
        }
    }

    fn set_metrics(&mut self, metrics: &Values) {
        let mut overflow = Vec::new();
        for (name, value) in metrics.entries() {
            if !self.metric_columns.contains_key(name)
                && (self.metric_columns.len() - self.nested < MAX_METRICS || self.named.contains(name))
            {
                let column = self.name_column(name);
                self.metric_columns.insert(name.to_owned(), column);
            }
            if let Some(column) = self.metric_columns.get(name) {
                self.trials.set(column, value.map(Value::to_cell));
            } else {
                overflow.push((name, value.cloned()));
            }
        }
        for (name, value) in metrics.nested().entries() {
            if !self.metric_columns.contains_key(name)
                && (self.nested < MAX_METRICS || self.named.contains(name))
            {
                let column = self.name_column(name);
                self.metric_columns.insert(name.to_owned(), column);
                self.nested += 1;
            }
            match self.metric_columns.get(name) {
                Some(column) => self.trials.set(column, value.map(Value::to_cell)),
                None => self.depends_on_order = true,
            }
        }
        if !overflow.is_empty() {
            self.depends_on_order = true;
            self.trials.set(OVERFLOW, text(&Values::from_iter(overflow).to_json()));
        }
    }

    /// A metric whose name is taken gets `metric_` in front.
    fn name_column(&mut self, metric: &str) -> String {
        let mut name = metric.to_owned();
        loop {
            let is_reserved =
                name.is_empty() || InternalColumn::is_reserved(&name) || name == OVERFLOW || is_fixed(&name);
            let is_other_metric = self.metric_columns.values().any(|other| *other == name);
            self.depends_on_order |= is_other_metric;
            if !is_reserved && !is_other_metric && self.info.column(&name).is_none() {
                return name;
            }
            name.insert_str(0, METRIC_PREFIX);
        }
    }

    pub fn info(&self) -> &SweepInfo {
        &self.info
    }

    /// Whether metrics have competed for a column. Only then does the order of the records matter.
    pub fn depends_on_order(&self) -> bool {
        self.depends_on_order
    }

    /// Moves the rows that were pushed into the frames, where they take less memory. Call it every few thousand.
    pub fn pack(&mut self) -> Result<()> {
        self.trials.pack()?;
        self.steps.pack()?;
        Ok(self.layers.pack()?)
    }

    /// The frames as they are now. They share their memory with the feed.
    pub fn frames(&mut self) -> Result<SweepFrames> {
        self.pack()?;
        let mut info = self.info.clone();
        let mut optional = Vec::new();
        for name in self.trials.names() {
            if OPTIONAL.iter().any(|optional| optional.name() == name) {
                optional.push(ColumnInfo::named(name));
            } else if info.column(&name).is_none()
                && (name == OVERFLOW || self.metric_columns.values().any(|column| *column == name))
            {
                info.metrics.push(ColumnInfo::named(name));
            }
        }
        info.metrics.sort_by_key(|column| column.name == OVERFLOW);

        let fixed = |(name, declared): (&str, Type)| ColumnInfo {
            declared: Some(declared),
            ..ColumnInfo::named(name)
        };
        info.starved_trials = self.starved.len();
        let mixed = odd::split(&self.trials, &mut info.metrics, &self.info.parameters);
        let own = info.columns().cloned().collect();
        let columns = [LEADING.map(fixed).to_vec(), own, TRAILING.map(fixed).to_vec(), optional].concat();
        let (trials, own_types) = self.trials.frame(&columns, &mixed)?;
        info.own_types = own_types;
        info.warnings.extend(mixed.iter().filter_map(|mixed| mixed.warning(&trials)));

        let given = self.layers.names().into_iter().map(ColumnInfo::named).collect();
        let columns = [LAYER_KEYS.map(fixed).to_vec(), info.layer_metrics.clone(), given].concat();
        let layers = self.layers.frame(&columns, &[])?.0;

        let mut given = info.step.iter().cloned().chain(self.steps.names()).map(ColumnInfo::named).collect();
        let mixed = odd::split(&self.steps, &mut given, &[]);
        let steps = self.steps.frame(&[STEP_KEYS.map(fixed).to_vec(), given].concat(), &mixed)?.0;
        Ok(SweepFrames { trials, layers, steps, info })
    }
}
