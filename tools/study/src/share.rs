//! The part of a study that one process makes, and how launchers such as `mpirun` say which.

use std::fmt;
use std::str::FromStr;

use crate::error::require;
use crate::{Error, MAX_RUNS};

/// The variables that hold a process's rank and the number of processes. MPI comes first, because
/// `mpirun` inside a Slurm job starts its daemons as a step, whose variables the ranks inherit.
///
/// A batch script sees `SLURM_PROCID` and `SLURM_NTASKS` too, although it runs once. Only the tasks
/// of `srun` see `SLURM_STEP_NUM_TASKS`.
const LAUNCHERS: [(&str, &str); 3] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
];

/// The variables that hold the number of processes on this machine.
const LOCAL_RANKS: [&str; 2] = ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"];

/// One of several equal parts of a study, written `INDEX/COUNT` with the index from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    index: usize,
    count: usize,
}

impl Share {
    /// The whole study.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Share `index`, counted from 0, of `count`.
    ///
    /// # Errors
    /// Unless `index` is less than `count`, and `count` at most [`MAX_RUNS`].
    pub fn new(index: usize, count: usize) -> Result<Self, Error> {
        require!(index < count, "there is no share {index} of {count}: shares count from 0");
        require!(count <= MAX_RUNS, "{count} shares exceed the limit of {MAX_RUNS}");
        Ok(Self { index, count })
    }

    /// The share that `mpirun`, `srun` or a Slurm array gave this process; the whole study if none
    /// of them started it. A launcher inside an array task divides that task's share further.
    ///
    /// # Errors
    /// If the launcher's variables make no sense, or the array's indices are not evenly spaced.
    pub fn from_env() -> Result<Self, Error> {
        let (task, rank) = (Self::of_array()?, Self::of_launcher()?);
        Self::new(task.index * rank.count + rank.index, task.count * rank.count)
    }

    /// Which share this is, from 0.
    pub fn index(self) -> usize {
        self.index
    }

    /// How many shares there are.
    pub fn count(self) -> usize {
        self.count
    }

    fn of_launcher() -> Result<Self, Error> {
        for (rank, size) in LAUNCHERS {
            if let (Some(index), Some(count)) = (variable(rank)?, variable(size)?) {
                require!(index < count, "{rank} is {index}, but {size} is only {count}");
                return Self::new(index, count);
            }
        }
        Ok(Self::WHOLE)
    }

    fn of_array() -> Result<Self, Error> {
        let get = |name| variable(&format!("SLURM_ARRAY_TASK_{name}"));
        let Some(id) = get("ID")? else { return Ok(Self::WHOLE) };
        let step = get("STEP")?.unwrap_or(1).max(1);
        match (get("MIN")?, get("MAX")?, get("COUNT")?) {
            (Some(min), Some(max), Some(count))
                if (min..=max).contains(&id)
                    && Some((max - min) / step) == count.checked_sub(1) =>
            {
                Self::new((id - min) / step, count)
            }
            _ => Err(Error::Invalid(format!(
                "cannot tell which share Slurm array task {id} is: use an evenly spaced array \
                 such as 0-7, or name the share, as in `--share {id}/COUNT`"
            ))),
        }
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Share {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let number = |part: &str| part.trim().parse().ok();
        let parts =
            text.split_once('/').and_then(|(index, count)| number(index).zip(number(count)));
        let (index, count) =
            parts.ok_or_else(|| Error::Invalid("expected INDEX/COUNT, such as 0/4".to_owned()))?;
        Self::new(index, count)
    }
}

fn variable(name: &str) -> Result<Option<usize>, Error> {
    let Some(text) = std::env::var_os(name).filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let number = text.to_str().and_then(|text| text.trim().parse().ok());
    require!(number.is_some(), "the variable {name} should be a whole number, not {text:?}");
    Ok(number)
}

/// The MPI ranks on this machine, this one included.
pub(crate) fn local_ranks() -> usize {
    LOCAL_RANKS.into_iter().find_map(|name| variable(name).ok()?).unwrap_or(1).max(1)
}

/// The CPUs that this process may use, leaving their part of the machine to other MPI ranks.
pub(crate) fn default_cores() -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    // Not every cluster binds a task to the CPUs that it asked for.
    let granted = variable("SLURM_CPUS_PER_TASK").ok().flatten();
    let allowed = granted.map_or(allowed, |granted| granted.clamp(1, allowed));
    let ranks @ 2.. = local_ranks() else { return allowed };
    // A rank that is bound to its own cores is allowed only those, so divide the whole machine.
    let machine = std::fs::read_to_string("/proc/cpuinfo")
        .map_or(0, |info| info.lines().filter(|line| line.starts_with("processor")).count());
    (machine.max(allowed) / ranks).clamp(1, allowed)
}
