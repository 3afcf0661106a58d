//! What `sample: {method: tpe}` requires of the rest of its sweep.

use cutsweep_model::Goal;

use crate::Result;
use crate::space::Space;
use crate::spec::sweep::Work;
use crate::yaml::Fields;

pub(crate) fn check(fields: &Fields, space: &Space, goal: Option<&Goal>, work: &Work) -> Result<()> {
    let Some(sample) = fields.get("sample").filter(|_| space.search().is_some()) else { return Ok(()) };
    if goal.is_none() {
        return Err(sample.error("`tpe` needs a `goal`").help("as in `goal: {minimize: loss}`"));
    }
    if space.precision().is_some() {
        let error =
            sample.error("`tpe` gives each point the same seeds, and so does not go with `seeds.until`");
        return Err(error.help("give a count, as in `seeds: 3`"));
    }
    if (0..space.cases.len()).all(|case| space.searched_axes(case).next().is_none()) {
        let error = sample.error("`tpe` has nothing to choose: no parameter varies but the instances");
        return Err(
            error.help("each point runs on every instance; `instances: []` says that a program has none")
        );
    }
    let Work::Program(program) = work else { return Ok(()) };
    // The plan reads each file that a draw can name, by trying the values of one parameter at a time.
    for input in &program.command.inputs {
        for case in 0..space.cases.len() {
            let named =
                space.searched_axes(case).filter(|axis| input.placeholders().any(|name| name == &*axis.name));
            if let [_, second, ..] = named.collect::<Vec<_>>()[..] {
                return Err(second.place.error(format!(
                    "under `tpe` an input can name one searched parameter, and `{}` names several",
                    input.source()
                )));
            }
        }
    }
    Ok(())
}
