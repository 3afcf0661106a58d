//! What a run would do, as `plan` shows it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::Result;
use cutsweep_model::{Observation, Status, SweepIndex, TrialId, TrialIndex, TrialSource};
use cutsweep_store::Store;
use cutsweep_sweeps::{Member, Plan, PlanSource, Planned, Sweep};

use crate::carry_over::{CarryOver, resume};
use crate::files::data;
use crate::frames::stale_results;
use crate::reuse::{Reuse, Taking};
use crate::short_ids::Completion;
use crate::{Console, Cost, Request, RunFolder, bad_input};

pub struct Preview {
    pub plan: Arc<Plan>,
    /// The trials that a run would start with, sweep by sweep.
    pub members: Vec<Member>,
    /// For each sweep, how many trials its search would add.
    pub to_choose: Vec<usize>,
    /// The distinct trials, with those that searches would add.
    pub trials: usize,
    pub reused: usize,
    /// How many members are a trial of an earlier sweep too.
    pub shared: usize,
    pub cost: Cost,
}

impl Preview {
    pub async fn new(request: &Request, mut plan: Plan, console: &dyn Console) -> Result<Self> {
        let (reuse, has_run) =
            (Reuse::read(request, &plan, console)?, request.folder.join(Store::FILE).exists());
        let mut run = match has_run {
            true => RunFolder::open(&request.folder).await?,
            false if reuse.is_empty() => return Self::given(request, plan, Vec::new()),
            false => RunFolder::Stored(Store::draft(&request.folder)?),
        };
        if !reuse.is_empty() {
            if matches!(run, RunFolder::Live(_)) {
                return Err(bad_input(
                    "which results --reuse adds is known only once the live run has ended",
                ));
            }
            // Reading the file while a connection has it open would release that one's lock.
            drop(run);
            let draft = Store::draft(&request.folder)?;
            reuse.take(&plan, &draft, Taking::OnTrial, console)?;
            run = RunFolder::Stored(draft);
        }
        let mut results = run.results(plan.detail()).await?;
        let RunFolder::Stored(store) = &run else {
            if plan.sweeps().iter().any(Sweep::is_search) {
                console.say("note: the run is live, so the points that `tpe` has chosen count as new here");
            }
            if request.carry_over.is_some() {
                return Err(bad_input("which results can be kept is known only once the live run has ended"));
            }
            return Self::given(request, plan, results);
        };
        plan = resume(request, plan, store)?;
        let completion = Completion::find(&plan, store)?;
        if let Some(note) = completion.describe() {
            console.say(&note);
        }
        for result in &mut results {
            result.id = completion.whole_ids.get(&result.id).copied().unwrap_or(result.id);
        }
        if let Some(carry_over) = CarryOver::find(request, &plan, store, &statuses(&results))? {
            console.say(&format!("A run would keep {}.", carry_over.describe()));
            let by_id: HashMap<TrialId, &Observation> =
                results.iter().map(|result| (result.id, result)).collect();
            let mut copies = Vec::new();
            for carried in &carry_over.results {
                copies.extend(
                    by_id.get(&carried.from).map(|&result| Observation { id: carried.to, ..result.clone() }),
                );
            }
            results.extend(copies);
        } else {
            for (sweep, warning) in stale_results::of_plan(&plan, store, request.retry)? {
                console.warn(&sweep, &warning);
            }
            let rerun = cutsweep_sweeps::select(&plan, &request.rerun, &statuses(&results))?;
            if let Some(question) = data::open_question(request, &plan, store, &rerun)? {
                let consequence = if request.rerun.is_empty() { "a run would not start. " } else { "" };
                console.say(&format!("warning: {consequence}{question}"));
            }
        }
        Self::given(request, plan, results)
    }

    fn given(request: &Request, plan: Plan, mut results: Vec<Observation>) -> Result<Self> {
        let plan = Arc::new(plan);
        let rerun = cutsweep_sweeps::select(&plan, &request.rerun, &statuses(&results))?;
        let mut source = PlanSource::new(plan.clone(), request.retry);
        for result in &mut results {
            result.ending.is_marked_for_rerun |= rerun.contains(&result.id);
            source.observe(result);
        }
        let mut positions: Vec<usize> = std::iter::from_fn(|| source.next_member()).collect();
        positions.sort_unstable();
        let mut members: Vec<Member> = positions.into_iter().map(|position| plan.member(position)).collect();
        members.sort_by_key(|member| member.sweep);
        let to_choose: Vec<usize> =
            SweepIndex::all(plan.sweeps().len()).map(|sweep| source.still_to_come(sweep)).collect();

        let distinct: BTreeSet<TrialIndex> = members.iter().map(|member| member.trial).collect();
        let endings: HashMap<_, _> = results.into_iter().map(|result| (result.id, result.ending)).collect();
        let is_reused = |trial: TrialIndex| {
            let Planned { id, needs, .. } = &plan.trial(trial);
            endings.get(id).is_some_and(|ending| ending.is_reusable(needs.limits, request.retry))
        };
        Ok(Self {
            trials: distinct.len() + to_choose.iter().sum::<usize>(),
            reused: distinct.iter().filter(|&&trial| is_reused(trial)).count(),
            shared: members.len() - distinct.len(),
            cost: Cost::of_new_trials(&plan, &members, &to_choose, is_reused),
            plan,
            members,
            to_choose,
        })
    }
}

fn statuses(results: &[Observation]) -> HashMap<TrialId, Status> {
    results.iter().map(|result| (result.id, result.ending.status)).collect()
}
