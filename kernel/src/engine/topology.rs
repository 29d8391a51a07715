//! Which CPU each worker is pinned to, and which workers are near each other.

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

/// The CPUs of one run.
#[derive(Debug)]
pub(crate) struct Machine {
    /// The first CPU of each core, and then the others. Empty if nothing is to be pinned.
    cpus: Vec<Cpu>,
    /// How many threads can run at once, under the affinity mask and any CPU quota.
    pub(crate) parallelism: usize,
    /// Keeps runs that are side by side from all choosing the first CPUs.
    salt: usize,
}

impl Machine {
    /// For a run that needs no second thread.
    pub(crate) const SOLO: Self = Self { cpus: Vec::new(), parallelism: 1, salt: 0 };

    pub(crate) fn detect(pinning: bool) -> Self {
        let allowed = core_affinity::get_core_ids().filter(|_| pinning).unwrap_or_default();
        let plain = |id: &CoreId| Cpu { number: id.id, sibling: false, ancestors: Vec::new() };
        let cpus: Vec<_> = allowed.iter().map(plain).collect();
        #[cfg(feature = "hwloc")]
        let cpus =
            hwlocality::Topology::new().ok().and_then(|map| arrange(&map, &cpus)).unwrap_or(cpus);
        Self {
            cpus,
            parallelism: std::thread::available_parallelism().map_or(1, usize::from),
            salt: RandomState::new().hash_one(()) as usize,
        }
    }

    /// Workers are pinned only if there are several, and each can have a CPU to itself.
    pub(super) fn seat(&self, workers: usize) -> Seating {
        let crowded = workers > self.parallelism;
        let cores = self.cpus.iter().filter(|cpu| !cpu.sibling).count();
        let first = self.salt % (cores / workers).max(1) * workers;
        let cpus = self.cpus.get(first..first + workers).filter(|_| workers > 1 && !crowded);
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
        Seating {
            cpus: cpus.into_iter().flatten().map(|cpu| cpu.number).collect(),
            victims: (0..workers).map(victims).collect(),
            crowded,
        }
    }
}

/// Orders the `allowed` CPUs by hwloc's map, whose own CPU set ignores the affinity mask.
#[cfg(feature = "hwloc")]
fn arrange(map: &hwlocality::Topology, allowed: &[Cpu]) -> Option<Vec<Cpu>> {
    use hwlocality::object::types::ObjectType;

    let (mut cpus, mut cores) = (Vec::new(), std::collections::BTreeSet::new());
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
#[derive(Debug)]
pub(super) struct Seating {
    /// Empty if they are not pinned.
    cpus: Vec<usize>,
    victims: Vec<Vec<u16>>,
    /// Whether there are more workers than CPUs.
    pub(super) crowded: bool,
}

impl Seating {
    pub(super) fn workers(&self) -> usize {
        self.victims.len()
    }

    /// Pins the calling thread. A pin that fails costs only speed.
    pub(super) fn take_seat(&self, worker: usize) {
        if let Some(&id) = self.cpus.get(worker) {
            core_affinity::set_for_current(CoreId { id });
        }
    }

    /// The other workers, nearest first.
    pub(super) fn victims(&self, thief: usize) -> impl Iterator<Item = usize> + Clone {
        self.victims[thief].iter().map(|&victim| victim.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(numbers: impl IntoIterator<Item = usize>) -> Vec<Cpu> {
        numbers
            .into_iter()
            .map(|number| Cpu { number, sibling: false, ancestors: Vec::new() })
            .collect()
    }

    #[test]
    fn only_workers_with_a_cpu_each_are_pinned_and_within_the_mask() {
        let machine = Machine { cpus: plain([2, 3, 6, 7]), parallelism: 4, salt: 1 };
        let pins = [1, 2, 3, 4, 5].map(|workers| machine.seat(workers).cpus);
        assert_eq!(pins, [vec![], vec![6, 7], vec![2, 3, 6], vec![2, 3, 6, 7], vec![]]);
        assert!(Machine { parallelism: 2, ..machine }.seat(3).cpus.is_empty());
    }

    #[cfg(feature = "hwloc")]
    #[test]
    fn physical_cores_come_first_and_so_do_near_victims() {
        let builder = hwlocality::Topology::builder().from_synthetic("pack:2 core:2 pu:2");
        let map = builder.unwrap().build().unwrap();
        let machine =
            Machine { cpus: arrange(&map, &plain(1..8)).unwrap(), parallelism: 7, salt: 0 };
        assert_eq!(machine.seat(4).cpus, [1, 2, 4, 6]);
        let seating = machine.seat(7);
        let near: Vec<_> = seating.victims(2).map(|victim| seating.cpus[victim]).collect();
        assert_eq!((seating.cpus[2], near), (4, vec![5, 6, 7, 3, 1, 2]));
    }
}
