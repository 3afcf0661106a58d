//! A trial in a few words.

use cutsweep_model::Lookup;
use cutsweep_sweeps::{Member, Plan};

/// Describes trials by what sets them apart within their sweep.
pub struct Labels(Vec<Vec<String>>);

impl Labels {
    pub fn new(plan: &Plan) -> Self {
        Self(plan.sweeps().iter().map(|sweep| sweep.varying().map(String::from).collect()).collect())
    }

    pub fn of(&self, plan: &Plan, member: Member) -> String {
        let (seed, trial) = plan.describe(member);
        let mut label = plan.sweep(member.sweep).name.clone();
        for name in &self.0[member.sweep] {
            match trial.parameters.lookup(name) {
                Lookup::Given(value) => label += &format!(" {name}={value}"),
                Lookup::Null => label += &format!(" {name}=null"),
                Lookup::Absent => {}
            }
        }
        label += &format!(" seed={seed}");
        label.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).take(200).collect()
    }
}
