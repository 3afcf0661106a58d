//! An sshd on loopback, with throwaway keys.

use std::net::{TcpListener, TcpStream};
use std::process::Command;

use crate::harness::{Process, Sandbox, wait_until, write_program};

/// Starts the server, which allows no forwarding. To the client's config, `a` and `b` are that server, `locked` is the
/// same with a key that it does not accept, `arm` the same with another `uname`, and `down` a closed port.
pub fn start_sshd(sandbox: &Sandbox) -> Process {
    start_sshd_after(sandbox, ":")
}

/// The same on a host that has the sandbox's folder `far` in the place of `home`.
pub fn start_far_sshd(sandbox: &Sandbox) -> Process {
    std::fs::create_dir_all(sandbox.path("far")).unwrap();
    start_sshd_after(sandbox, "mount --bind far home")
}

fn start_sshd_after(sandbox: &Sandbox, mounts: &str) -> Process {
    let (folder, port) = (
        sandbox.path("").display().to_string(),
        TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port(),
    );
    let folder = folder.trim_end_matches('/');
    for key in ["host", "user", "other", "arm"] {
        sandbox
            .spawn(Command::new("ssh-keygen").args(["-q", "-t", "ed25519", "-N", "", "-f", key]))
            .finish()
            .exits(0);
    }
    write_program(sandbox, "uname", "echo Linux sparc64");
    let on_arm = format!(
        "command=\"PATH={folder}/bin:$PATH; eval $SSH_ORIGINAL_COMMAND\" {}",
        sandbox.read("arm.pub")
    );
    sandbox.write("authorized", sandbox.read("user.pub") + &on_arm);
    sandbox.write(
        "sshd_config",
        format!(
            "ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/authorized\nStrictModes no\n\
             PidFile none\nDisableForwarding yes\nUsePAM yes\nSetEnv SANDBOX={folder} TMPDIR={folder} XDG_CACHE_HOME={folder}/cache\n"
        ),
    );
    sandbox.write("known", format!("[127.0.0.1]:{port} {}", sandbox.read("host.pub")));
    sandbox.write(
        "ssh_config",
        format!(
            "Host down\nPort 1\nHost locked\nIdentityFile other\nHost arm\nIdentityFile arm\nHost a b\nIdentityFile user\n\
             Host *\nHostName 127.0.0.1\nPort {port}\nIdentitiesOnly yes\nIdentityAgent none\nUserKnownHostsFile known\n"
        ),
    );
    std::fs::create_dir_all("/run/sshd").unwrap();
    let line = format!("{mounts} && exec /usr/sbin/sshd -D -e -f {folder}/sshd_config");
    let server = sandbox.spawn(Command::new("unshare").args(["--mount", "sh", "-c", &line]));
    wait_until("sshd listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
    server
}
