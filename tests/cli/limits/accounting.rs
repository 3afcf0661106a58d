//! What is counted as a trial's memory and CPU time, from `/proc` and from a cgroup alike.

use serde_json::{Value, json};

use super::UNTIL_MEASURED;
use crate::harness::{Row, Sandbox, shell_sweep};

const MIB: u64 = 1 << 20;

/// The rows of a run with `/proc` alone, and then of one with whatever this machine offers.
fn rows_under_each_accounting(sandbox: &Sandbox) -> Vec<Row> {
    let mut rows = Vec::new();
    for choice in ["proc", "best"] {
        let mut run = sandbox.command(&format!("run sweep.yaml --slots 1 --out {choice}"));
        sandbox.spawn(run.env("CUTSWEEP_ACCOUNTING", choice)).finish().exits(0);
        rows.extend(sandbox.table(choice, "results"));
    }
    assert_eq!(rows[0]["accounting"], "proc");
    rows
}

fn python(program: &str, rest: Value) -> Sandbox {
    Sandbox::with_sweep(&shell_sweep(r#"exec python3 -c "$1" "$2""#, &[program, UNTIL_MEASURED], rest))
}

#[test]
fn pages_that_forked_processes_share_count_once_while_they_come_and_go() {
    let program = "import os, signal, sys
data = b'x' * (100 << 20)
for round in range(5):
    children = []
    for child in range(7):
        children.append(os.fork())
        if children[-1] == 0:
            signal.pause()
    os.system(sys.argv[1])
    for child in children:
        os.kill(child, signal.SIGTERM)
        os.waitpid(child, 0)";
    let cases = [json!({}), json!({"limits": {"memory": "200MiB"}})];
    for row in cases.into_iter().flat_map(|rest| rows_under_each_accounting(&python(program, rest))) {
        assert_eq!(row["status"], "ok");
        assert!((100 * MIB..150 * MIB).contains(&row["peak_memory_bytes"].as_u64().unwrap()), "{row:?}");
    }
}

#[test]
fn a_mapped_file_is_no_reason_to_kill_and_shared_memory_is() {
    let program = "import mmap, os, sys, time
if os.environ['KIND'] == 'file':
    with open('large', 'wb') as file:
        file.truncate(200 << 20)
    pages = mmap.mmap(os.open('large', os.O_RDONLY), 0, prot=mmap.PROT_READ)
    sum(pages[offset] for offset in range(0, len(pages), 4096))
    os.system(sys.argv[1])
else:
    pages = mmap.mmap(-1, 200 << 20)
    for offset in range(0, len(pages), 4096):
        pages[offset] = 1
    time.sleep(600)";
    let rest = json!({"env": {"KIND": "{kind}"}, "parameters": {"kind": ["file", "shared"]}, "limits": {"memory": "100MiB"}});
    let sandbox = python(program, rest);
    // In a temporary folder that is kept in memory, a file is shared memory.
    let is_in_memory = rustix::fs::statfs(sandbox.path("")).unwrap().f_type == 0x0102_1994;
    for row in rows_under_each_accounting(&sandbox) {
        let is_reclaimable = row["kind"] == "file";
        if !(is_reclaimable && is_in_memory) {
            assert_eq!(row["status"], if is_reclaimable { "ok" } else { "out_of_memory" }, "{row:?}");
        }
    }
}

#[test]
fn a_child_that_is_killed_at_the_time_limit_has_its_cpu_time_counted() {
    // The child says how much it has used, so the machine's speed does not matter.
    let spin = "import time
while True:
    end = time.process_time() + 0.05
    while time.process_time() < end: pass
    print('{\"used\": %f}' % time.process_time())";
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        r#"python3 -c "$1"; echo finished"#,
        &[spin],
        json!({"limits": {"time": "1s"}}),
    ));
    for choice in ["proc", "best"] {
        let has_used_some = |row: &Row| row.get("used").and_then(Value::as_f64) > Some(0.3);
        let row = sandbox.raise_time_limit_until(choice, &[("CUTSWEEP_ACCOUNTING", choice)], has_used_some);
        assert_eq!(row["status"], "timeout");
        // `/proc` counts in hundredths of a second, and the child runs on between the reading and the signal.
        assert!(row["cpu_seconds"].as_f64().unwrap() > 0.7 * row["used"].as_f64().unwrap(), "{row:?}");
    }
}

#[test]
fn the_row_says_whether_its_trial_had_a_cgroup_and_none_is_left() {
    let script = r#"echo "{\"cgroup\": \"$(grep -o -m 1 'cutsweep-worker-[0-9a-f]*' /proc/self/cgroup)\"}""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({})));
    for row in rows_under_each_accounting(&sandbox) {
        let cgroup = row["cgroup"].as_str().unwrap();
        assert_eq!(row["accounting"].as_str().unwrap().starts_with("cgroup"), !cgroup.is_empty(), "{row:?}");
        sandbox.assert_no_process_is_left();
        let find =
            sandbox.spawn(std::process::Command::new("find").args(["/sys/fs/cgroup", "-name", cgroup]));
        assert_eq!(find.finish().stdout, "");
    }
}

#[test]
fn a_parameter_or_metric_named_accounting_keeps_its_column() {
    for (script, rest) in
        [(r#"echo '{"accounting": 7}'"#, json!({})), (":", json!({"parameters": {"accounting": 7}}))]
    {
        let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], rest));
        sandbox.run("run sweep.yaml --out out").exits(0);
        let row = sandbox.rows().remove(0);
        assert!(row["accounting"] == 7 && row["cutsweep_accounting"].is_string(), "{row:?}");
    }
}
