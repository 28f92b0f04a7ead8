//! What the pool and the worker processes need of the system, and `std` does not offer.

use std::ffi::c_int;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::process::CommandExt;
use std::os::unix::thread::JoinHandleExt;
use std::process::{Child, Command};
use std::thread::JoinHandle;
use std::time::Duration;

fn read_clock(clock: libc::clockid_t) -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the pointer is valid. A clock that is not leaves the time at zero.
    unsafe { libc::clock_gettime(clock, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// The processor time that this thread has used.
pub(crate) fn processor_time() -> Duration {
    read_clock(libc::CLOCK_THREAD_CPUTIME_ID)
}

/// The processor time that `thread` has used; zero once it has ended.
pub(super) fn processor_time_of(thread: &JoinHandle<()>) -> Duration {
    let mut clock = 0;
    // SAFETY: the handle has not been joined, so its identifier is valid.
    match unsafe { libc::pthread_getcpuclockid(thread.as_pthread_t(), &mut clock) } {
        0 => read_clock(clock),
        _ => Duration::ZERO,
    }
}

/// Keeps the terminal's Ctrl-C from the child, and has it sent `signal` when the thread
/// that starts it ends, however that happens.
pub(crate) fn tie_to_this_thread(command: &mut Command, signal: c_int) {
    let parent = std::process::id();
    // SAFETY: between fork and exec, the closure makes two system calls and no allocation.
    unsafe {
        command.process_group(0).pre_exec(move || {
            libc::prctl(libc::PR_SET_PDEATHSIG, signal);
            match libc::getppid() as u32 == parent {
                true => Ok(()),
                false => Err(std::io::ErrorKind::Interrupted.into()),
            }
        });
    }
}

/// Signals a child that leads a process group, and all in it, unless it has been reaped.
pub(crate) fn signal_group(child: &mut Child, signal: c_int) {
    if matches!(child.try_wait(), Ok(None)) {
        // SAFETY: there is no precondition. The child is not reaped, so the number is its own.
        unsafe { libc::killpg(child.id() as libc::pid_t, signal) };
    }
}

/// Waits until `file` is ready for `event` or closed, and says whether it is.
pub(crate) fn wait_for(file: impl AsFd, event: libc::c_short, at_most: Duration) -> bool {
    let mut request = libc::pollfd {
        fd: file.as_fd().as_raw_fd(),
        events: event,
        revents: 0,
    };
    // SAFETY: the pointer is to one valid record.
    unsafe { libc::poll(&mut request, 1, at_most.as_millis() as c_int) > 0 }
}

/// Makes a write to a full pipe return, so that a stuck reader holds nobody up.
pub(crate) fn never_block(pipe: impl AsFd) {
    // SAFETY: the descriptor is open, and this request takes a number.
    unsafe { libc::fcntl(pipe.as_fd().as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
}

/// Raises the limit on open files to `count`, or as near to it as is allowed.
pub(crate) fn allow_open_files(count: usize) {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: both pointers are to a valid record.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = (count as libc::rlim_t).clamp(limit.rlim_cur, limit.rlim_max);
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}
