//! A trial in a few words.

use cutsweep_model::Lookup;
use cutsweep_model::text::strip_control_characters;
use cutsweep_sweeps::{Member, Pipeline, Plan};

/// Describes trials by what sets them apart within their sweep.
pub struct Labels(Vec<Vec<String>>);

impl Labels {
    pub fn new(plan: &Plan) -> Self {
        Self(plan.sweeps().iter().map(|sweep| sweep.varying().map(String::from).collect()).collect())
    }

    pub fn of(&self, plan: &Plan, member: Member) -> String {
        let (seed, trial) = plan.describe(member);
        let mut label = plan.sweep(member.sweep).name.clone();
        let is_command = matches!(plan.sweep(member.sweep).pipeline(), Pipeline::Command(_));
        for name in &self.0[member.sweep] {
            match trial.parameters.lookup(name) {
                Lookup::Given(value) if is_command => label += &format!(" {name}={}", value.as_typed()),
                Lookup::Given(value) => label += &format!(" {name}={value}"),
                Lookup::Null => label += &format!(" {name}=null"),
                Lookup::Absent => {}
            }
        }
        label += &format!(" seed={seed}");
        label.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).take(200).collect()
    }
}

/// The first few names, and how many more there are.
pub fn a_few<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    const MAX_NAMED: usize = 8;
    let mut names = names.into_iter().map(String::as_str);
    let list = Vec::from_iter(names.by_ref().take(MAX_NAMED)).join(", ");
    strip_control_characters(&match names.count() {
        0 => list,
        more => format!("{list} and {more} more"),
    })
}
