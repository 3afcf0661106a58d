//! The log of a trial that is running.

use serde_json::json;

use crate::harness::{Sandbox, shell_sweep, wait_for_lines, wait_until};

#[test]
fn logs_shows_a_running_trial_and_follows_it_to_its_end_across_attempts() {
    let script = "echo one; echo >> starts; until test -e more; do sleep 0.02; done; echo two >&2
                  until test -e go; do sleep 0.02; done; echo three";
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{trial_dir}"], json!({})));
    let coordinator = sandbox.serve();
    let id = sandbox.rows()[0]["trial_id"].as_str().unwrap().to_owned();
    sandbox.run(&format!("logs out {id}")).exits(0).says("It is not running");
    let (follower, first) = (sandbox.start(&format!("logs out {id} --follow")), sandbox.worker(1));
    wait_for_lines(&sandbox, "starts", 1);
    wait_until("its output shows", || {
        sandbox.run(&format!("logs out {id}")).exits(0).stdout.ends_with("\none\n")
    });
    sandbox.run(&format!("logs out {id}")).says("pending, running on ").says(&format!("out/trials/{id}\n"));
    wait_until("the follower has it", || follower.output().ends_with("\none\n"));

    first.signal(rustix::process::Signal::TERM);
    first.finish().exits(0);
    sandbox.write("more", "");
    let _second = sandbox.worker(1);
    wait_until("the second attempt shows", || follower.output().ends_with("two\n"));
    sandbox.write("go", "");
    coordinator.finish().exits(0);
    let followed = follower.finish().exits(0).says("has started again").says("[ok after");
    assert!(followed.stdout.ends_with("\n\none\none\ntwo\nthree\n"), "{followed:?}");
}
