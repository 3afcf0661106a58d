use cutsweep_sweeps::{Member, Plan};

/// Describes trials by what sets them apart within their sweep.
pub struct Labels(Vec<Vec<String>>);

impl Labels {
    pub fn new(plan: &Plan) -> Self {
        Self(plan.sweeps().iter().map(|sweep| sweep.varying().map(String::from).collect()).collect())
    }

    pub fn of(&self, plan: &Plan, member: Member) -> String {
        let (seed, trial) = plan.describe(member);
        let values =
            self.0[member.sweep as usize].iter().filter_map(|name| match trial.parameters.get(name) {
                Some(value) => Some(format!(" {name}={value}")),
                None => trial.nulls.iter().any(|null| **null == **name).then(|| format!(" {name}=null")),
            });
        let label = format!(
            "{}{} seed={seed}",
            plan.sweeps()[member.sweep as usize].name,
            values.collect::<String>()
        );
        label.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).take(200).collect()
    }
}
