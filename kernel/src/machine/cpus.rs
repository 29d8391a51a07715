//! Which CPU each worker is pinned to, and which workers are near each other.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

use core_affinity::CoreId;

/// A worker watches the loads of this many others at most. Work spreads further through them.
const MAX_VICTIMS: usize = 64;

/// A CPU that the calling thread may use.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Cpu {
    number: usize,
    /// Whether it shares a core with an earlier one.
    sibling: bool,
    /// What contains it, from the whole machine down to its core. Empty without hwloc.
    ancestors: Vec<u64>,
}

/// The CPUs that a simulation may use.
#[derive(Debug)]
pub(crate) struct Cpus {
    /// The first CPU of each core, and then the others. Empty if nothing is to be pinned.
    cpus: Vec<Cpu>,
    /// How many threads can run at once, under the affinity mask and any CPU quota.
    pub(crate) parallelism: usize,
    /// A random number, so that simulations side by side do not all choose the first CPUs.
    offset: usize,
}

impl Cpus {
    /// For a run that needs no second thread.
    pub(crate) const ONE: Self = Self { cpus: Vec::new(), parallelism: 1, offset: 0 };

    pub(crate) fn detect(pinning: bool) -> Self {
        let allowed = core_affinity::get_core_ids().unwrap_or_default();
        let parallelism = std::thread::available_parallelism().map_or(1, usize::from);
        // Under a CPU quota other containers share these CPUs, and would choose the same ones.
        let pinned = allowed.iter().filter(|_| pinning && allowed.len() <= parallelism);
        let cpus = cores_first(pinned.map(|cpu| cpu.id), |number| {
            let path = format!("/sys/devices/system/cpu/cpu{number}/topology/thread_siblings_list");
            std::fs::read_to_string(path).ok()
        });
        #[cfg(feature = "hwloc")]
        let cpus =
            hwlocality::Topology::new().ok().and_then(|map| arrange(&map, &cpus)).unwrap_or(cpus);
        Self { cpus, parallelism, offset: RandomState::new().hash_one(()) as usize }
    }

    /// This process's part of CPUs that `processes` may all use. It may be none at all. They could
    /// choose the same CPUs, so nothing is pinned.
    pub(crate) fn shared_by(self, processes: usize) -> Self {
        match processes {
            1 => self,
            _ => Self { cpus: Vec::new(), parallelism: self.parallelism / processes, ..self },
        }
    }

    pub(crate) fn are_same(&self, other: &Self) -> bool {
        (&self.cpus, self.parallelism) == (&other.cpus, other.parallelism)
    }

    /// Workers are pinned only if there are several, and each can have a CPU to itself.
    pub(crate) fn assign(&self, workers: usize) -> Affinity {
        let oversubscribed = workers > self.parallelism;
        let cores = self.cpus.iter().filter(|cpu| !cpu.sibling).count();
        let first = self.offset % (cores / workers).max(1) * workers;
        let cpus = self.cpus.get(first..first + workers).filter(|_| workers > 1 && !oversubscribed);
        let depth = |a: usize, b: usize| {
            let pair = cpus.map(|cpus| cpus[a].ancestors.iter().zip(&cpus[b].ancestors));
            pair.map_or(0, |pair| pair.take_while(|(a, b)| a == b).count())
        };
        let victims = |thief: usize| {
            let mut others: Vec<_> =
                (1..workers).map(|hop| ((thief + hop) % workers) as u16).collect();
            others.sort_by_key(|&other| std::cmp::Reverse(depth(thief, other.into())));
            others.truncate(MAX_VICTIMS);
            others
        };
        Affinity {
            cpus: cpus.into_iter().flatten().map(|cpu| cpu.number).collect(),
            victims: (0..workers).map(victims).collect(),
            oversubscribed,
        }
    }
}

/// The numbers of the CPUs that the calling thread may use.
#[cfg(feature = "serde")]
pub(crate) fn allowed_cpus() -> Vec<usize> {
    core_affinity::get_core_ids().unwrap_or_default().iter().map(|cpu| cpu.id).collect()
}

/// Puts the first CPU of each physical core before all its siblings. `core` names a CPU's core.
fn cores_first(
    numbers: impl Iterator<Item = usize>,
    core: impl Fn(usize) -> Option<String>,
) -> Vec<Cpu> {
    let mut seen = BTreeSet::new();
    let cpu = |number| {
        let sibling = core(number).is_some_and(|core| !seen.insert(core));
        Cpu { number, sibling, ancestors: Vec::new() }
    };
    let mut cpus: Vec<_> = numbers.map(cpu).collect();
    cpus.sort_by_key(|cpu| cpu.sibling);
    cpus
}

/// Orders the `allowed` CPUs by hwloc's map, whose own CPU set ignores the affinity mask.
#[cfg(feature = "hwloc")]
fn arrange(map: &hwlocality::Topology, allowed: &[Cpu]) -> Option<Vec<Cpu>> {
    use hwlocality::object::types::ObjectType;

    let (mut cpus, mut cores) = (Vec::new(), BTreeSet::new());
    for unit in map.objects_with_type(ObjectType::PU) {
        let number = unit.os_index()?;
        if allowed.iter().any(|cpu| cpu.number == number) {
            let core = unit.ancestors().find(|parent| parent.object_type() == ObjectType::Core);
            let sibling = !cores.insert(core.unwrap_or(unit).global_persistent_index());
            let mut ancestors: Vec<_> =
                unit.ancestors().map(|parent| parent.global_persistent_index()).collect();
            ancestors.reverse();
            cpus.push(Cpu { number, sibling, ancestors });
        }
    }
    cpus.sort_by_key(|cpu| cpu.sibling);
    (cpus.len() == allowed.len()).then_some(cpus)
}

/// Where some workers run.
#[derive(Clone, Debug)]
pub(crate) struct Affinity {
    /// Empty if they are not pinned.
    cpus: Vec<usize>,
    victims: Vec<Vec<u16>>,
    /// Whether there are more workers than CPUs.
    pub(crate) oversubscribed: bool,
}

impl Affinity {
    pub(crate) fn workers(&self) -> usize {
        self.victims.len()
    }

    /// Pins the calling thread. A pin that fails costs only speed.
    pub(crate) fn pin(&self, worker: usize) {
        if let Some(&id) = self.cpus.get(worker) {
            core_affinity::set_for_current(CoreId { id });
        }
    }

    /// The other workers, nearest first.
    pub(crate) fn victims(&self, thief: usize) -> impl Iterator<Item = usize> + Clone {
        self.victims[thief].iter().map(|&victim| victim.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(numbers: impl IntoIterator<Item = usize>) -> Vec<Cpu> {
        cores_first(numbers.into_iter(), |_| None)
    }

    #[test]
    fn only_workers_with_a_cpu_each_are_pinned_and_within_the_mask() {
        let machine = Cpus { cpus: plain([2, 3, 6, 7]), parallelism: 4, offset: 1 };
        let pins = [1, 2, 3, 4, 5].map(|workers| machine.assign(workers).cpus);
        assert_eq!(pins, [vec![], vec![6, 7], vec![2, 3, 6], vec![2, 3, 6, 7], vec![]]);
        assert!(Cpus { parallelism: 2, ..machine }.assign(3).cpus.is_empty());
    }

    #[test]
    fn two_workers_take_two_physical_cores_even_if_siblings_are_numbered_side_by_side() {
        let cpus = cores_first(0..4, |number| Some(format!("core {}", number / 2)));
        assert_eq!(Cpus { cpus, parallelism: 4, offset: 1 }.assign(2).cpus, [0, 2]);
    }

    #[cfg(feature = "hwloc")]
    #[test]
    fn physical_cores_come_first_and_so_do_near_victims() {
        let builder = hwlocality::Topology::builder().from_synthetic("pack:2 core:2 pu:2");
        let map = builder.unwrap().build().unwrap();
        let machine =
            Cpus { cpus: arrange(&map, &plain(1..8)).unwrap(), parallelism: 7, offset: 0 };
        assert_eq!(machine.assign(4).cpus, [1, 2, 4, 6]);
        let affinity = machine.assign(7);
        let near: Vec<_> = affinity.victims(2).map(|victim| affinity.cpus[victim]).collect();
        assert_eq!((affinity.cpus[2], near), (4, vec![5, 6, 7, 3, 1, 2]));
    }
}
