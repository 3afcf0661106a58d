//! What squeue's states and reasons mean to a run.

use cutsweep_model::Blame;

use crate::JobPhase;

/// Reasons that no other job's end can lift, as `job_state_reason.c` spells them.
const FINAL_REASONS: [&str; 5] =
    ["InvalidAccount", "InvalidQOS", "DependencyNeverSatisfied", "ReservationDeleted", "ReservationInvalid"];
/// Reasons that are final in one partition, but may not hold in the job's others.
const FINAL_IN_PARTITION: [&str; 7] = [
    "AccountNotAllowed",
    "QOSNotAllowed",
    "BadConstraints",
    "MaxMemPerLimit",
    "PartitionConfig",
    "PartitionNodeLimit",
    "PartitionTimeLimit",
];

/// Limits on a single job are final. Those on a user, an account or a group are not.
fn is_final(reason: &str, has_one_partition: bool) -> bool {
    let is_of_one_job = ["QOSMax", "AssocMax"].iter().any(|start| reason.starts_with(start))
        && ["PerJob", "PerJobLimit", "PerNode"].iter().any(|end| reason.ends_with(end));
    // A refused account or QOS comes as a sentence, such as "Job's account not permitted to use this partition".
    let is_in_partition = is_of_one_job
        || reason.starts_with("QOSMin")
        || reason.replace('_', " ").contains("not permitted to use this partition")
        || FINAL_IN_PARTITION.contains(&reason);
    FINAL_REASONS.contains(&reason) || is_in_partition && has_one_partition
}

/// The states are those of squeue(1).
pub(super) fn phase(state: &str, reason: &str, has_one_partition: bool) -> JobPhase {
    match state {
        "FAILED" | "OUT_OF_MEMORY" => JobPhase::Ended(Blame::Worker),
        "BOOT_FAIL" | "CANCELLED" | "COMPLETED" | "DEADLINE" | "NODE_FAIL" | "PREEMPTED" | "TIMEOUT" => {
            JobPhase::Ended(Blame::Cluster)
        }
        "PENDING" if is_final(reason, has_one_partition) => JobPhase::NeverStarts,
        "RUNNING" | "COMPLETING" => JobPhase::Running,
        _ => JobPhase::Waiting,
    }
}

#[cfg(test)]
mod tests {
    use super::is_final;

    #[test]
    fn limits_on_one_job_are_final_and_those_on_all_jobs_together_are_not() {
        let of_one_job = "QOSMaxWallDurationPerJobLimit AssocMaxWallDurationPerJobLimit QOSMaxCpuPerJobLimit QOSMinCpuNotSatisfied \
             MaxMemPerLimit PartitionNodeLimit BadConstraints QOSMaxGRESPerJob AssocMaxMemPerNode QOSMinGRES";
        for reason in of_one_job
            .split(' ')
            .chain(["Job's account not permitted to use this partition (a allows b not c)"])
        {
            assert!(is_final(reason, true) && !is_final(reason, false), "{reason}");
        }
        let passing = "Priority Resources QOSMaxCpuPerUserLimit QOSMaxJobsPerUserLimit QOSMaxSubmitJobPerUserLimit AssocMaxJobsLimit \
             AssocGrpCpuLimit MaxCpuPerAccount ReqNodeNotAvail PartitionDown JobHeldAdmin";
        assert!(!passing.split(' ').any(|reason| is_final(reason, true)));
        assert!(is_final("InvalidQOS", false));
    }
}
