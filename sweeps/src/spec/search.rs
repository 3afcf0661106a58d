//! What `sample: {method: tpe}` requires of the rest of its sweep.

use cutsweep_model::Goals;

use crate::Result;
use crate::space::Space;
use crate::yaml::Fields;

pub(crate) fn check(fields: &Fields, space: &Space, goals: Option<&Goals>) -> Result<()> {
    let Some(sample) = fields.get("sample").filter(|_| space.search().is_some()) else { return Ok(()) };
    if goals.is_none() {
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
    if space.is_raced() && goals.is_some_and(|goals| !goals.is_single()) {
        let error = sample.error("`race` goes by one metric");
        return Err(error.help(
            "it would drop the points that are good in another goal, or that alone meet `subject_to`",
        ));
    }
    Ok(())
}
