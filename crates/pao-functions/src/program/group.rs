//! A process group that dies with us, however we die.
//!
//! Its leader is a shell that waits on a pipe which only we hold, and kills the group when that
//! closes. So not even `kill -9` leaves a program, or a program's children, behind. A group of its
//! own also keeps the terminal's Ctrl-C from a program, which can then finish the calls under way.

pub(super) use platform::Group;

#[cfg(unix)]
mod platform {
    use std::process::Stdio;

    use rustix::process::{Pid, Signal, kill_process_group};
    use tokio::process::{Child, Command};

    /// The trap is for programs that clean up by signalling their own group.
    const WATCH: &str = "trap '' HUP INT TERM; read _; kill -s KILL 0";

    /// Dropping it kills its members.
    #[derive(Debug)]
    pub(in crate::program) struct Group {
        /// It is not reaped before the last signal, so its number cannot have been reused.
        leader: Option<Child>,
    }

    impl Group {
        /// Makes a group for `command` to start in. On a system without a shell there is none.
        pub(in crate::program) fn around(command: &mut Command) -> Self {
            let leader = Command::new("/bin/sh")
                .args(["-c", WATCH])
                .env_clear()
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .process_group(0)
                .spawn();
            let group = Self { leader: leader.ok() };
            command.process_group(Pid::as_raw(group.id()));
            group
        }

        pub(in crate::program) async fn end(mut self) {
            self.kill();
            if let Some(mut leader) = self.leader.take() {
                let _ = leader.wait().await;
            }
        }

        fn kill(&self) {
            if let Some(id) = self.id() {
                // It fails only if all are dead already.
                let _ = kill_process_group(id, Signal::KILL);
            }
        }

        fn id(&self) -> Option<Pid> {
            Pid::from_raw(self.leader.as_ref()?.id()?.try_into().ok()?)
        }
    }

    impl Drop for Group {
        fn drop(&mut self) {
            self.kill();
        }
    }
}

/// Without process groups, only the program itself is killed.
#[cfg(not(unix))]
mod platform {
    #[derive(Debug)]
    pub(in crate::program) struct Group;

    impl Group {
        pub(in crate::program) fn around(_: &mut tokio::process::Command) -> Self {
            Self
        }

        pub(in crate::program) async fn end(self) {}
    }
}
