//! The system calls that neither std nor rustix wraps.
#![allow(unsafe_code)]

mod spawn;

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use rustix::process::Pid;
pub(crate) use spawn::{Process, Stdin, spawn};

/// How a process ended, and what it and the children it waited for used.
pub(crate) struct Reaped {
    pub status: ExitStatus,
    pub cpu_time: Duration,
    pub peak_memory: u64,
    /// How often it gave up its CPU to wait for something, and how often the kernel took it away.
    pub waits: u64,
    pub preemptions: u64,
}

pub(crate) fn reap(child: Pid) -> io::Result<Reaped> {
    let mut status = 0;
    // SAFETY: rusage is plain integers, for which all zeros is a valid value.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live locals. We own the child, so nothing else waits for it.
    while unsafe { libc::wait4(child.as_raw_pid(), &mut status, 0, &mut usage) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    let duration = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
    Ok(Reaped {
        status: ExitStatus::from_raw(status),
        cpu_time: duration(usage.ru_utime) + duration(usage.ru_stime),
        peak_memory: usage.ru_maxrss as u64 * 1024,
        waits: usage.ru_nvcsw as u64,
        preemptions: usage.ru_nivcsw as u64,
    })
}

pub(crate) fn ignore_polite_signals() {
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGUSR1, libc::SIGUSR2] {
        // SAFETY: ignoring a signal installs no handler, so no code of ours runs in one.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

static CONTINUATIONS: AtomicU64 = AtomicU64::new(0);
/// Whether the next SIGCONT ends a stop that this process has chosen.
static HAS_SUSPENDED_ITSELF: AtomicBool = AtomicBool::new(false);

/// From now on, [`continuations`] counts.
pub(crate) fn count_continuations() {
    extern "C" fn count(_: libc::c_int) {
        if !HAS_SUSPENDED_ITSELF.swap(false, Ordering::Relaxed) {
            CONTINUATIONS.fetch_add(1, Ordering::Relaxed);
        }
    }
    // SAFETY: the handler only writes to atomics, which is safe at any point of any thread.
    unsafe { libc::signal(libc::SIGCONT, count as extern "C" fn(libc::c_int) as libc::sighandler_t) };
}

/// How often this process was continued after something else had stopped it.
pub(crate) fn continuations() -> u64 {
    CONTINUATIONS.load(Ordering::Relaxed)
}

/// Whether SIGHUP is ignored, as `nohup` leaves it.
pub(crate) fn ignores_hang_up() -> bool {
    // SAFETY: sigaction is integers and a nullable pointer, for which all zeros is a valid value.
    let mut action: libc::sigaction = unsafe { std::mem::zeroed() };
    // SAFETY: with no new action, the call only fills in the live local.
    let outcome = unsafe { libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut action) };
    outcome == 0 && action.sa_sigaction == libc::SIG_IGN
}

/// Ends the process with status 0. Unlike `exit`, it runs no destructor of C++ data that another thread may be using.
pub fn exit_at_once() -> ! {
    // SAFETY: `_exit` only makes the system call, and never returns.
    unsafe { libc::_exit(0) }
}

/// Stops this process, and returns once it is continued.
pub fn suspend_self() {
    HAS_SUSPENDED_ITSELF.store(true, Ordering::Relaxed);
    // SAFETY: SIGSTOP has no handler. Sent to this very thread, it acts before the call returns.
    unsafe { libc::raise(libc::SIGSTOP) };
}

/// Gives the memory that this process has freed back to the system. glibc keeps it for the thread that freed it.
/// From then on, each large block goes back as soon as it is freed.
pub fn release_free_memory() {
    // SAFETY: neither takes a pointer, and both lock the arenas that they work on.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 8 << 20);
        libc::malloc_trim(0);
    }
}
