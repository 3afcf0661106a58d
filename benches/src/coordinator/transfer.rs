//! A trial's large file on its way back from an ssh host on loopback, against `scp` from the same host.

use std::io::Read;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use super::{cutsweep, scratch, seconds};
use crate::{median, verdict};

const BYTES: u64 = 1_000_000_000;
const SSHD: &str = "/usr/sbin/sshd";
/// Its output is a second name for a file that is there already, so that making it takes no time.
const LARGE: &str =
    "{name: large, pipeline: command, command: [sh, -c, 'ln $TMPDIR/original model'], metrics: {}}";
/// Each of its trials starts only once the coordinator has the result of the one before.
const SERIAL: &str = r#"{name: serial, pipeline: command, parameters: {x: {from: 0, to: 1}}, goal: {minimize: y},
    command: [sh, -c, 'date +%s.%N >> $TMPDIR/starts; sleep 0.02; echo "{\"y\": $0}"', "{x}"],
    sample: {method: tpe, trials: 400, parallel: 1}}"#;

/// An sshd to which the folder `home` seems empty.
struct Host(Child);

impl Host {
    fn start(folder: &Path) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        seconds(
            Command::new("ssh-keygen")
                .args(["-q", "-t", "ed25519", "-N", "", "-f", "key"])
                .current_dir(folder),
        );
        let write = |name: &str, text: String| std::fs::write(folder.join(name), text).unwrap();
        let (at, key) = (folder.display(), std::fs::read_to_string(folder.join("key.pub")).unwrap());
        write(
            "sshd_config",
            format!(
                "ListenAddress 127.0.0.1:{port}\nHostKey {at}/key\nAuthorizedKeysFile {at}/key.pub\nStrictModes no\nPidFile none\n\
                 UsePAM yes\nSubsystem sftp internal-sftp\nSetEnv TMPDIR={at} XDG_CACHE_HOME={at}/cache\n"
            ),
        );
        write("known", format!("[127.0.0.1]:{port} {key}"));
        write(
            "ssh_config",
            format!(
                "HostName 127.0.0.1\nPort {port}\nIdentityFile {at}/key\nUserKnownHostsFile {at}/known\n"
            ),
        );
        std::fs::create_dir_all(folder.join("home")).unwrap();
        let line = format!("mkdir -p /run/sshd && mount -t tmpfs none home && exec {SSHD} -D -f sshd_config");
        let mut server = Command::new("unshare");
        let server = server.args(["--mount", "sh", "-c", &line]).current_dir(folder).stderr(Stdio::null());
        let mut host = Self(server.spawn().unwrap());
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            assert!(host.0.try_wait().unwrap().is_none(), "sshd did not start");
            std::thread::sleep(Duration::from_millis(20));
        }
        host
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// The time of a whole run on the host, in a new folder.
fn run_on_host(folder: &Path, sweeps: &[&str]) -> f64 {
    std::fs::write(folder.join("home/sweep.yaml"), sweeps.join("\n---\n")).unwrap();
    let _ = std::fs::remove_dir_all(folder.join("home/out"));
    let mut run = cutsweep();
    run.args(["run", "home/sweep.yaml", "--out", "home/out", "--hosts", "far:2"]);
    seconds(run.env("CUTSWEEP_SSH", "ssh -F ssh_config").current_dir(folder))
}

fn assert_model_has_arrived(folder: &Path) {
    let trial = folder.join("home/out/trials").read_dir().unwrap().next().unwrap().unwrap();
    seconds(Command::new("cmp").arg(folder.join("original")).arg(trial.path().join("model")));
}

/// The longest time from the start of one serial trial to that of the next.
fn longest_round(folder: &Path, sweeps: &[&str]) -> f64 {
    std::fs::write(folder.join("starts"), "").unwrap();
    run_on_host(folder, sweeps);
    let starts = std::fs::read_to_string(folder.join("starts")).unwrap();
    let starts: Vec<f64> = starts.lines().map(|line| line.parse().unwrap()).collect();
    starts.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
}

/// The medians of three rounds, taken in turn.
pub fn against_scp() {
    let may_mount =
        Command::new("unshare").args(["--mount", "true"]).status().is_ok_and(|status| status.success());
    if !may_mount || !Path::new(SSHD).exists() {
        return println!("Left out: the transfer of files, which needs root and sshd.");
    }
    let scratch = scratch();
    let folder = scratch.path();
    let _host = Host::start(folder);
    let mut original = std::fs::File::create(folder.join("original")).unwrap();
    std::io::copy(&mut std::fs::File::open("/dev/urandom").unwrap().take(BYTES), &mut original).unwrap();
    original.sync_all().unwrap();
    // The first run also copies the binary to the host.
    let round_alone = longest_round(folder, &[SERIAL]);
    let round_beside = longest_round(folder, &[LARGE, SERIAL]);
    let (mut ours, mut scp) = (Vec::new(), Vec::new());
    for _ in 0..3 {
        ours.push(run_on_host(folder, &[LARGE]));
        assert_model_has_arrived(folder);
        let source = format!("far:{}/original", folder.display());
        scp.push(seconds(
            Command::new("scp").args(["-q", "-F", "ssh_config", &source, "copy"]).current_dir(folder),
        ));
        std::fs::remove_file(folder.join("copy")).unwrap();
    }
    let (ours, scp) = (median(ours), median(scp));
    println!(
        "A run whose trial brings back 1 GB: {ours:.2} s against {scp:.2} s for scp: {:.2} of its speed (target: at least 0.5, {})",
        scp / ours,
        verdict(scp >= 0.5 * ours)
    );
    println!(
        "The longest round of a serial search: {round_beside:.2} s beside that transfer, {round_alone:.2} s alone"
    );
}
