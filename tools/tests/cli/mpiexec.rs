//! Starts `warpline` as several ranks on this machine, with MPI held to loopback and shared memory.

#![cfg(unix)]

use std::ffi::OsStr;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::support::Sandbox;

const NOBODY: u32 = 65534;

#[derive(Clone, Copy)]
pub enum Library {
    Mpich,
    OpenMpi,
}

/// A command that runs `binary` on each rank. A shell expands `args`, where `$RANK` is the rank, and
/// writes each process's id to `RANK.pid`.
pub fn mpiexec(dir: &Sandbox, library: Library, binary: &OsStr, ranks: u32, args: &str) -> Command {
    let loopback = if cfg!(target_os = "linux") { "lo" } else { "lo0" };
    let (program, options) = match library {
        Library::Mpich => {
            ("mpiexec.mpich", format!("-launcher fork -iface {loopback} -hosts 127.0.0.1"))
        }
        Library::OpenMpi => (
            "mpiexec.openmpi",
            format!(
                "--quiet --host localhost:{ranks} --bind-to none --mca pml ob1 --mca btl self,vader \
                 --mca oob_tcp_if_include {loopback}"
            ),
        ),
    };
    let script = format!(
        "RANK=${{PMI_RANK:-$OMPI_COMM_WORLD_RANK}}; echo $$ >$RANK.pid; exec ./warpline {args}"
    );
    let mut command = Command::new(program);
    command.args(options.split(' ')).args(["-n", &ranks.to_string(), "sh", "-c", &script]);
    // Otherwise hwloc looks for graphics cards by connecting to X displays.
    command.env("HWLOC_COMPONENTS", "-gl").env("UCX_TLS", "self,sm");

    // Open MPI will not run as root, so root hands the sandbox, with a copy of the binary, to a
    // user with no rights. Another process makes the copy: a file that this one had open for
    // writing could be inherited by another test's child, and then not be executed.
    let (home, copy) = (dir.path(""), dir.path("warpline"));
    assert!(copy.exists() || Command::new("cp").arg(binary).arg(&copy).status().unwrap().success());
    if tempfile::tempfile().unwrap().metadata().unwrap().uid() == 0 {
        chown(&home, Some(NOBODY), Some(NOBODY)).unwrap();
        command.uid(NOBODY).gid(NOBODY);
    }
    command.current_dir(&home).env("HOME", &home).env("TMPDIR", &home);
    command
}
