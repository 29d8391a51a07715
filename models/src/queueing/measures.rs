//! The measures of the network as a whole, which stop conditions and samples can read.

use warpline::{Context, Counter, Gauge, Measures, Model, Tally};

use super::event::Progress;
use super::network::{Class, ClassId, Network, Options};

#[derive(Clone, Debug)]
pub(super) struct SystemMeasures {
    pub declared: Measures,
    pub completed: Counter,
    pub dropped: Counter,
    /// These two exist only if the network can lose jobs in that way.
    pub abandoned: Option<Counter>,
    pub baulked: Option<Counter>,
    pub all: Population,
    /// Empty if there is only one class.
    pub classes: Vec<Population>,
}

/// The measures of one class, or of all jobs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Population {
    pub in_system: Gauge,
    pub response: Tally,
}

/// The ways in which a job leaves the network unserved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Loss {
    Dropped,
    Abandoned,
    Baulked,
}

impl SystemMeasures {
    pub fn new(network: &Network) -> Self {
        let mut declared = Measures::new();
        let (completed, dropped) = (declared.counter("completed"), declared.counter("dropped"));
        let mut counter_if = |name: &str, is_used: fn(&Options) -> bool| {
            let mut options = network.reached().map(|slot| network.rules[slot].options());
            options.any(is_used).then(|| declared.counter(name))
        };
        let abandoned = counter_if("abandoned", |options| options.patience.is_some());
        let baulked = counter_if("baulked", |options| !options.baulking.is_empty());
        let mut population = |suffix: String| Population {
            in_system: declared.gauge(format!("in_system{suffix}")),
            response: declared.tally(format!("response{suffix}")),
        };
        let all = population(String::new());
        let classes = class_suffixes(&network.classes).map(population).collect();
        Self { declared, completed, dropped, abandoned, baulked, all, classes }
    }

    #[inline(always)]
    fn adjust(&self, class: ClassId, jobs: f64, cx: &mut Context<impl Model>) {
        cx.adjust(self.all.in_system, jobs);
        if let Some(own) = self.classes.get(class.index()) {
            cx.adjust(own.in_system, jobs);
        }
    }

    #[inline(always)]
    pub fn enter(&self, class: ClassId, cx: &mut Context<impl Model>) {
        self.adjust(class, 1.0, cx);
    }

    pub fn switch(&self, from: ClassId, to: ClassId, cx: &mut Context<impl Model>) {
        cx.adjust(self.classes[from.index()].in_system, -1.0);
        cx.adjust(self.classes[to.index()].in_system, 1.0);
    }

    pub fn lose(&self, loss: Loss, class: ClassId, cx: &mut Context<impl Model>) {
        let counter = match loss {
            Loss::Dropped => Some(self.dropped),
            Loss::Abandoned => self.abandoned,
            Loss::Baulked => self.baulked,
        };
        cx.count(counter.expect("every loss that can occur has a counter"), 1);
        self.adjust(class, -1.0, cx);
    }

    /// Records a job's response time if it has left the network or ended a cycle.
    #[inline(always)]
    pub fn record(
        &self,
        progress: Progress,
        class: ClassId,
        born: f64,
        cx: &mut Context<impl Model<Time = f64>>,
    ) {
        if progress == Progress::MovesOn {
            return;
        }
        let response = cx.now() - born;
        cx.count(self.completed, 1);
        cx.observe(self.all.response, response);
        if progress == Progress::Leaves {
            cx.adjust(self.all.in_system, -1.0);
        }
        if let Some(own) = self.classes.get(class.index()) {
            cx.observe(own.response, response);
            if progress == Progress::Leaves {
                cx.adjust(own.in_system, -1.0);
            }
        }
    }
}

/// The ending of the names of each class's measures. A single class has no measures of its own.
fn class_suffixes(classes: &[Class]) -> impl Iterator<Item = String> {
    // A stop condition can spell only plain words.
    let is_word = |name: &str| name.chars().all(|c| c.is_alphanumeric() || c == '_');
    let by_name = classes.iter().all(|class| is_word(&class.name));
    let suffix = move |(number, class): (usize, &Class)| match by_name {
        true => format!("_{}", class.name),
        false => format!("_{number}"),
    };
    (1..).zip(classes).map(suffix).filter(|_| classes.len() > 1)
}
