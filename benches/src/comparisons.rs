//! What each experiment compares.

use anyhow::{Result, ensure};
use clap::ValueEnum;
use warpline::unstable::counted_operations;

use crate::case::{Case, Variant};
use crate::engine::Mode::{Auto, Conservative, Hybrid, Optimistic, Sequential};
use crate::engine::{Collection, Detection, Engine, Mode, Workers};
use crate::experiment::Experiment;
use crate::machine::cpus;
use crate::models::tandem::INTERARRIVAL;
use crate::options::{Options, chosen};
use crate::spelling::spelling;
use crate::workload::Workload::{Coarse, Fat, Large, Logic, Lookahead, Standard};
use crate::workload::{ModelOptions, Phold, Problem, Workload};

const FIXED_MODES: &[Mode] = &[Sequential, Optimistic, Conservative, Hybrid];
const PARALLEL_MODES: &[Mode] = &[Optimistic, Conservative, Hybrid];

/// The events of a tandem run, whatever its number of queues.
const TANDEM_EVENTS: u64 = 256_000;

impl Experiment {
    pub fn cases(self, options: &Options) -> Result<Vec<Case>> {
        match (self, counted_operations()) {
            (Self::Operations, count) => {
                ensure!(count.is_some(), "this build counts nothing; use `cargo suite-operations`");
            }
            (_, count) => ensure!(
                count.is_none() || cfg!(debug_assertions),
                "this build counts operations, so it cannot time `{self}`; use `cargo suite`"
            ),
        }
        if let Some(circuit) = &options.circuit {
            crate::inputs::netlist(Some(circuit))?;
        }
        let cases = match self {
            Self::Workloads => workloads(options),
            Self::Scaling => scaling(options),
            Self::Checkpoints => checkpoints(options),
            Self::Size => size(options),
            Self::Longer => longer(options),
            Self::Stopping => stopping(options),
            Self::Tandem => tandem(options),
            Self::Cancellation => cancellation(options),
            Self::Crowded => crowded(options),
            Self::Steps => steps(options),
            Self::Neighbour => neighbour(options),
            Self::Operations => operations(options),
        };
        ensure!(!cases.is_empty(), "`{self}` has nothing to run in these workloads and modes");
        Ok(cases)
    }
}

/// A problem with its name.
type NamedProblem = (String, Problem);

impl Options {
    fn problems(&self, default: &[Workload]) -> Vec<NamedProblem> {
        let problem = |workload: &Workload| {
            (spelling(workload), workload.problem(self.circuit.as_deref()).scaled(self.scale))
        };
        chosen(&self.workloads, default).iter().map(problem).collect()
    }

    /// The modes that can run `problem`, with each thread count if they take one.
    fn engines(&self, problem: &Problem, modes: &[Mode], threads: &[usize]) -> Vec<Engine> {
        let threads = chosen(&self.threads, threads);
        let modes = chosen(&self.modes, modes).into_iter();
        let mut engines: Vec<_> = modes
            .filter(|&mode| mode != Conservative || problem.model.has_useful_lookahead())
            .flat_map(|mode| threads.iter().map(move |&threads| Engine::new(mode, threads)))
            .collect();
        engines.dedup();
        engines
    }

    /// The sequential engine, then the other chosen modes, then the peers. The sequential engine
    /// always runs, because ratios refer to it.
    fn sequential_and_others(
        &self,
        problem: &Problem,
        modes: &[Mode],
        threads: &[usize],
    ) -> Vec<Variant> {
        let mut engines = self.engines(problem, modes, threads);
        engines.retain(|engine| engine.mode != Sequential);
        engines.insert(0, Engine::new(Sequential, 1));
        let mut variants: Vec<_> =
            engines.into_iter().map(|engine| Variant::warpline(problem, engine)).collect();
        for peer in self.peers.iter().filter(|_| problem.phold().is_some()) {
            let counts = chosen(&self.threads, threads).into_iter();
            variants.extend(counts.map(|threads| Variant::peer(problem, peer, threads)));
        }
        variants
    }

    /// One case for each pair of a problem and an engine. `vary` gives its variants.
    fn variations(
        &self,
        problems: Vec<NamedProblem>,
        (modes, threads): (&[Mode], usize),
        vary: impl Fn(&Problem, Engine) -> Vec<Variant>,
    ) -> Vec<Case> {
        let mut cases = Vec::new();
        for (name, problem) in &problems {
            cases.extend(self.engines(problem, modes, &[threads]).into_iter().map(|engine| Case {
                name: format!("{name}, {}", engine.label()),
                variants: vary(problem, engine),
            }));
        }
        cases
    }
}

fn workloads(options: &Options) -> Vec<Case> {
    let case = |(name, problem): NamedProblem| {
        let mut variants = options.sequential_and_others(
            &problem,
            &[Optimistic, Conservative, Hybrid, Auto],
            &[cpus()],
        );
        variants.insert(0, Variant::heap(&problem));
        Case { name, variants }
    };
    options.problems(Workload::value_variants()).into_iter().map(case).collect()
}

fn scaling(options: &Options) -> Vec<Case> {
    let doublings = (0..).map(|power| 1 << power).take_while(|&threads| threads < cpus());
    let threads: Vec<_> = doublings.chain([cpus()]).collect();
    let case = |(name, problem): NamedProblem| Case {
        name,
        variants: options.sequential_and_others(&problem, PARALLEL_MODES, &threads),
    };
    options.problems(Workload::value_variants()).into_iter().map(case).collect()
}

fn checkpoints(options: &Options) -> Vec<Case> {
    let sizes =
        [("8 B", 8), ("1 KiB", 1 << 10), ("16 KiB", 16 << 10)].map(|(name, state_bytes)| {
            (name.to_owned(), Phold { state_bytes, ..Phold::SMALL }.until(2500.0 * options.scale))
        });
    options.variations(sizes.into(), (&[Optimistic], cpus()), |problem, engine| {
        let fixed = [1, 2, 4, 8, 16, 32, 64, 128, 256].map(|events| {
            Variant::warpline(problem, Engine { checkpoint_interval: Some(events), ..engine })
                .labelled(format!("every {events}"))
        });
        [Variant::warpline(problem, engine).labelled("adaptive")].into_iter().chain(fixed).collect()
    })
}

fn size(options: &Options) -> Vec<Case> {
    let mut problems = options.problems(&[Standard]);
    problems.retain(|(_, problem)| problem.phold().is_some());
    options.variations(problems, (FIXED_MODES, cpus()), |problem, engine| {
        let grown = |factor: u32| {
            let phold = problem.phold().map(|phold| Phold { lps: phold.lps * factor, ..phold })?;
            let as_many_events = phold.until(problem.end / f64::from(factor));
            Some(Variant::warpline(&as_many_events, engine).labelled(format!("{} LPs", phold.lps)))
        };
        [1, 10].into_iter().filter_map(grown).collect()
    })
}

fn longer(options: &Options) -> Vec<Case> {
    let problems = options.problems(&[Standard, Lookahead, Fat]);
    options.variations(problems, (FIXED_MODES, cpus()), |problem, engine| {
        vec![
            Variant::warpline(problem, engine).labelled("short"),
            Variant::warpline(&problem.scaled(10.0), engine).labelled("ten times as long"),
        ]
    })
}

fn stopping(options: &Options) -> Vec<Case> {
    let mut problems = options.problems(&[Standard]);
    problems.retain(|(_, problem)| problem.phold().is_some());
    options.variations(problems, (FIXED_MODES, cpus()), |problem, engine| {
        // The mean delay is 1, so this many events have run at about the end time.
        let events = |phold: Phold| f64::from(phold.lps * phold.population) * problem.end;
        let until_events = problem.phold().map(|phold| events(phold).ceil() as u64);
        let with_condition = Problem { until_events, ..problem.clone() };
        let mut variants = vec![Variant::warpline(problem, engine).labelled("no condition")];
        for &detection in Detection::value_variants() {
            let stable = detection != Detection::IntervalThenExhaustive;
            let allowed = |collection: &&_| stable || **collection != Collection::Prospective;
            for &collection in Collection::value_variants().iter().filter(allowed) {
                let variant =
                    Variant::warpline(&with_condition, Engine { detection, collection, ..engine });
                let label = format!("{}, {}", spelling(&detection), spelling(&collection));
                variants.push(variant.labelled(label));
            }
        }
        variants
    })
}

fn tandem(options: &Options) -> Vec<Case> {
    let case = |queues: u32| {
        let end = (TANDEM_EVENTS / u64::from(queues) * INTERARRIVAL) as f64;
        let problem = ModelOptions::Tandem { queues }.until(end * options.scale);
        let variants = options.sequential_and_others(&problem, &[Conservative], &[cpus()]);
        Case { name: format!("{queues} queues"), variants }
    };
    [2, 8, 64].map(case).into()
}

fn cancellation(options: &Options) -> Vec<Case> {
    options.variations(options.problems(&[Logic]), (&[Optimistic], cpus()), |problem, engine| {
        vec![
            Variant::warpline(problem, engine).labelled("aggressive"),
            Variant::warpline(problem, Engine { lazy: true, ..engine }).labelled("lazy"),
        ]
    })
}

fn crowded(options: &Options) -> Vec<Case> {
    let problems = options.problems(&[Standard, Lookahead, Coarse]);
    options.variations(problems, (PARALLEL_MODES, 8), |problem, engine| {
        let confined = Engine { workers: Workers::OnOneCpu, ..engine };
        vec![
            Variant::warpline(problem, Engine { threads: Some(1), ..confined })
                .labelled("one worker"),
            Variant::warpline(problem, confined).labelled("all on one CPU"),
        ]
    })
}

fn steps(options: &Options) -> Vec<Case> {
    let mut problems = options.problems(&[Standard]);
    problems.retain(|(_, problem)| problem.phold().is_some());
    options.variations(problems, (&[Sequential, Optimistic, Auto], cpus()), |problem, engine| {
        vec![
            Variant::warpline(problem, engine).labelled("unbroken"),
            Variant::warpline(problem, Engine { steps: 1000, ..engine }).labelled("in 1,000 steps"),
        ]
    })
}

fn neighbour(options: &Options) -> Vec<Case> {
    options.variations(
        options.problems(&[Standard, Lookahead]),
        (&[Auto], cpus()),
        |problem, engine| {
            let disturbed = |engine| {
                Variant::warpline(problem, Engine { workers: Workers::BesideNeighbour, ..engine })
            };
            vec![disturbed(Engine::new(Sequential, 1)), disturbed(engine)]
        },
    )
}

fn operations(options: &Options) -> Vec<Case> {
    let case = |(name, problem): NamedProblem| {
        let engines = options.engines(&problem, &[Optimistic], &[2, 4, 8, 16, 32, 64]);
        let simulated =
            |engine| Variant::warpline(&problem, Engine { workers: Workers::Simulated, ..engine });
        let parallel = engines.into_iter().filter(|engine| engine.mode.takes_threads());
        let variants: Vec<_> = parallel.map(simulated).collect();
        (!variants.is_empty()).then_some(Case { name, variants })
    };
    options.problems(&[Large]).into_iter().filter_map(case).collect()
}
