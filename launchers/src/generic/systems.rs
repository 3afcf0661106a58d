//! The commands and script headers of the batch systems that `batch.system` can name.

use std::time::Duration;

use cutsweep_model::Resources;

use super::BatchCommands;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KnownSystem {
    /// OpenPBS and PBS Professional.
    Pbs,
    Lsf,
    GridEngine,
}

impl KnownSystem {
    pub const WORDS: [(&str, Self); 3] = [("pbs", Self::Pbs), ("lsf", Self::Lsf), ("sge", Self::GridEngine)];

    pub fn commands(self) -> BatchCommands {
        let words = |line: &str| line.split(' ').map(String::from).collect();
        let pattern = |text: &str| Some(text.to_owned());
        match self {
            Self::Pbs => BatchCommands {
                name: "PBS",
                submit: words("qsub {script}"),
                status: words("qstat -f {id}"),
                cancel: words("qdel {id}"),
                id: pattern(r"^\d+\S*"),
                ended: pattern("Unknown Job Id|Job has finished|job_state = [CF]"),
                reason: pattern("comment = (.*)"),
                stuck: pattern("comment = (Can Never Run.*)"),
            },
            // Unless its site says otherwise, bsub reads `#BSUB` lines only from its standard input.
            Self::Lsf => BatchCommands {
                name: "LSF",
                submit: words("bsub"),
                status: ["bjobs", "-noheader", "-o", "stat pend_reason", "{id}"].map(String::from).into(),
                cancel: words("bkill {id}"),
                id: pattern(r"Job <(\d+)>"),
                ended: pattern(r"^(DONE|EXIT)\b|is not found"),
                reason: pattern(r"^(?:PEND|PSUSP) +(.*)"),
                stuck: None,
            },
            Self::GridEngine => BatchCommands {
                name: "Grid Engine",
                submit: words("qsub -terse {script}"),
                status: words("qstat -j {id}"),
                cancel: words("qdel {id}"),
                id: pattern(r"^\d+"),
                ended: pattern("jobs do not exist"),
                reason: pattern("^scheduling info: +(.*)"),
                stuck: pattern(r"^error reason +\d+: +(.*)"),
            },
        }
    }

    /// Each job is on one host, keeps the user's environment, and is never run again by the system.
    /// Its script writes its own output. A request that the block's `own` lines make is left to them.
    pub(super) fn header(
        self,
        resources: Resources,
        walltime: Option<Duration>,
        own: &[String],
    ) -> Vec<String> {
        let Resources { cpus, gpus, memory } = resources;
        let (megabytes, minutes) =
            (memory.map(|bytes| bytes.div_ceil(1 << 20)), walltime.map(|time| time.as_secs() / 60));
        let clock = minutes.map(|minutes| format!("{:02}:{:02}", minutes / 60, minutes % 60));
        let lacks = |request: &str| !own.iter().any(|line| line.contains(request));
        let (prefix, fixed, requests) = match self {
            Self::Pbs => {
                let mut chunk = format!("-l select=1:ncpus={cpus}");
                chunk.extend(megabytes.map(|size| format!(":mem={size}mb")));
                chunk.extend((gpus > 0).then(|| format!(":ngpus={gpus}")));
                let time =
                    clock.map(|clock| format!("-l walltime={clock}:00")).filter(|_| lacks("walltime="));
                let chunk = Some(chunk).filter(|_| lacks("select=") && lacks("nodes="));
                (
                    "#PBS",
                    &["-N cutsweep", "-S /bin/bash", "-V", "-r n", "-j oe", "-o /dev/null"][..],
                    vec![chunk, time],
                )
            }
            Self::Lsf => {
                let mut needs = "span[hosts=1]".to_owned();
                needs.extend(
                    megabytes.filter(|_| lacks("rusage[")).map(|size| format!(" rusage[mem={size}MB/host]")),
                );
                let requests = vec![
                    lacks("-n ").then(|| format!("-n {cpus}")),
                    Some(format!("-R \"{needs}\"")),
                    (gpus > 0 && lacks("-gpu ")).then(|| format!("-gpu \"num={gpus}\"")),
                    clock.map(|clock| format!("-W {clock}")).filter(|_| lacks("-W ")),
                ];
                ("#BSUB", &["-J cutsweep", "-rn", "-o /dev/null"][..], requests)
            }
            // Each site has names of its own for memory and GPUs. With `-notify`, a signal warns the worker of its end.
            Self::GridEngine => {
                let requests = vec![
                    (cpus > 1 && lacks("-pe ")).then(|| format!("-pe smp {cpus}")),
                    clock.map(|clock| format!("-l h_rt={clock}:00")).filter(|_| lacks("h_rt=")),
                ];
                (
                    "#$",
                    &["-N cutsweep", "-S /bin/bash", "-V", "-r n", "-notify", "-j y", "-o /dev/null"][..],
                    requests,
                )
            }
        };
        let options = fixed.iter().map(|&option| option.to_owned()).chain(requests.into_iter().flatten());
        options.map(|option| format!("{prefix} {option}")).collect()
    }
}
