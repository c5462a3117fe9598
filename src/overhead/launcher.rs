//! Times one run, from a process of its own.
//!
//! Linux counts the memory of the process that started a program towards that program's peak. So a
//! fresh gc0, which has loaded and verified nothing, does the starting.

use std::ffi::OsString;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};
use std::{fs, io, mem, ptr};

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Outcome};

pub const SUBCOMMAND: &str = "overhead-launcher";

#[derive(Args, Debug)]
pub struct Launcher {
    /// Where to write the [`Usage`], as JSON.
    usage: PathBuf,
    time_limit_microseconds: u64,
    program: PathBuf,
    #[arg(last = true)]
    arguments: Vec<OsString>,
}

#[derive(Serialize, Deserialize)]
pub struct Usage {
    wait_status: i32,
    pub seconds: f64,
    pub peak_bytes: u64,
}

impl Usage {
    pub fn status(&self) -> ExitStatus {
        ExitStatus::from_raw(self.wait_status)
    }

    pub fn timed_out(&self) -> bool {
        self.status().signal() == Some(libc::SIGALRM)
    }
}

impl Launcher {
    pub fn execute(self) -> Outcome {
        let written = self.run().and_then(|usage| fs::write(&self.usage, serde_json::to_vec(&usage)?));
        written.map_err(Failure::surroundings)
    }

    fn run(&self) -> io::Result<Usage> {
        let limit = Duration::from_micros(self.time_limit_microseconds);
        let it_value = libc::timeval { tv_sec: limit.as_secs() as _, tv_usec: limit.subsec_micros() as _ };
        let alarm = libc::itimerval { it_interval: libc::timeval { tv_sec: 0, tv_usec: 0 }, it_value };
        let mut command = Command::new(&self.program);
        // SAFETY: the closure makes two system calls on its own data. The timer survives `exec`.
        unsafe {
            command.pre_exec(move || {
                libc::signal(libc::SIGALRM, libc::SIG_DFL);
                match libc::setitimer(libc::ITIMER_REAL, &alarm, ptr::null_mut()) {
                    0 => Ok(()),
                    _ => Err(io::Error::last_os_error()),
                }
            })
        };
        let start = Instant::now();
        let child = command.args(&self.arguments).spawn()?.id() as libc::pid_t;
        // SAFETY: `rusage` is plain numbers, for which zeros are valid.
        let (mut wait_status, mut resources) = (0, unsafe { mem::zeroed::<libc::rusage>() });
        // SAFETY: both pointers are to live locals, and nothing else waits for this child.
        if unsafe { libc::wait4(child, &mut wait_status, 0, &mut resources) } != child {
            return Err(io::Error::last_os_error());
        }
        Ok(Usage { wait_status, seconds: start.elapsed().as_secs_f64(), peak_bytes: resources.ru_maxrss as u64 * 1024 })
    }
}
