//! The commands and script headers of the batch systems that `batch.system` can name.

use std::path::Path;
use std::time::Duration;

use cutsweep_model::Resources;
use regex::Regex;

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

    /// Finds why the system has given up on starting a job, where another job may start.
    pub(super) fn failed_start(self) -> Option<&'static str> {
        (self == Self::Pbs).then_some("comment = (job held, too many failed attempts.*)")
    }

    /// Finds a hold that comes with no reason, and that only a person can lift.
    pub(super) fn hold(self) -> Option<&'static str> {
        (self == Self::Pbs).then_some("job_state = H")
    }

    /// Each job is on one host, and is never run again by the system. Its script writes its own output, so `log` gets
    /// only what the system says. A request that the block's `own` lines make is left to them.
    pub(super) fn header(
        self,
        resources: Resources,
        walltime: Option<Duration>,
        log: &Path,
        own: &[String],
    ) -> Vec<String> {
        let (cpus, gpus) = (resources.cpus, resources.gpus.devices());
        let megabytes = resources.memory.map(|bytes| bytes.div_ceil(1 << 20));
        let clock =
            walltime.map(|time| format!("{:02}:{:02}", time.as_secs() / 3600, time.as_secs() / 60 % 60));
        let lacks = |request: &str| {
            let request = Regex::new(request).expect("the pattern is valid");
            !own.iter().any(|line| request.is_match(line))
        };
        let (prefix, fixed, requests) = match self {
            Self::Pbs => {
                let mut chunk = format!("-l select=1:ncpus={cpus}");
                chunk.extend(megabytes.map(|size| format!(":mem={size}mb")));
                chunk.extend((gpus > 0).then(|| format!(":ngpus={gpus}")));
                let time =
                    clock.map(|clock| format!("-l walltime={clock}:00")).filter(|_| lacks("walltime="));
                let chunk = Some(chunk).filter(|_| lacks("select=|nodes="));
                ("#PBS", &["-N cutsweep", "-S /bin/bash", "-r n", "-j oe"][..], vec![chunk, time])
            }
            // `rusage` reserves the memory, and `-M` lifts the queue's default limit to it.
            Self::Lsf => {
                let requests = vec![
                    lacks(r"\s-n\s*\d").then(|| format!("-n {cpus}")),
                    lacks(r"span\[").then(|| "-R \"span[hosts=1]\"".to_owned()),
                    megabytes
                        .filter(|_| lacks(r"rusage\[[^\]]*\bmem="))
                        .map(|size| format!("-R \"rusage[mem={size}MB/host]\"")),
                    megabytes.filter(|_| lacks(r"\s-M\s*\d")).map(|size| format!("-M {size}MB")),
                    (gpus > 0 && lacks(r"\s-gpu\b")).then(|| format!("-gpu \"num={gpus}:j_exclusive=yes\"")),
                    clock.map(|clock| format!("-W {clock}")).filter(|_| lacks(r"\s-W\s*\d")),
                ];
                ("#BSUB", &["-J cutsweep", "-rn", "-env \"none\""][..], requests)
            }
            // Each site has names of its own for memory and GPUs. With `-notify`, a signal warns the worker of its end.
            Self::GridEngine => {
                let requests = vec![
                    (cpus > 1 && lacks(r"\s-pe\s")).then(|| format!("-pe smp {cpus}")),
                    clock.map(|clock| format!("-l h_rt={clock}:00")).filter(|_| lacks("h_rt=")),
                ];
                ("#$", &["-N cutsweep", "-S /bin/bash", "-r n", "-notify", "-j y"][..], requests)
            }
        };
        let output = lacks(r"\s-oo?\s").then(|| format!("-o {}", in_directive(log)));
        let options =
            fixed.iter().map(|&option| option.to_owned()).chain(output).chain(requests.into_iter().flatten());
        options.map(|option| format!("{prefix} {option}")).collect()
    }
}

/// The systems read `:`, `,`, `%` and `$` in a path each in its own way, and have no escape. Such a path gets no log.
fn in_directive(path: &Path) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "/._+- ".contains(letter);
    match path.to_str().filter(|path| path.chars().all(is_plain)) {
        Some(path) if path.contains(' ') => format!("\"{path}\""),
        path => path.unwrap_or("/dev/null").to_owned(),
    }
}
