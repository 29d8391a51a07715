//! Warm-ups and batch means, against the theory of the M/M/1 queue.

use rand_distr::{Distribution, Exp1};
use warpline::{Context, Counter, Gauge, Measures, Mode, Model, Simulation, Tally};
use warpline_study::steady::{BatchMeans, Intervals, find_warmup};

/// One server with exponential services of mean 1, and Poisson arrivals at the rate `load`. In the
/// steady state its mean response is 1 ÷ (1 − load), and it holds `load` times that many jobs.
#[derive(Clone)]
struct Queue {
    load: f64,
    /// The jobs that are there at time 0.
    backlog: u32,
    measures: Measures,
    served: Counter,
    jobs: Gauge,
    response: Tally,
}

#[derive(Clone)]
enum Event {
    Arrive,
    Depart { arrived: f64 },
}

impl Queue {
    fn new(load: f64) -> Self {
        let mut measures = Measures::new();
        let (served, jobs) = (measures.counter("served"), measures.gauge("jobs"));
        Self { load, backlog: 0, served, jobs, response: measures.tally("response"), measures }
    }

    fn simulation(&self, seed: u64) -> Simulation<Self> {
        Simulation::new(self.clone()).seed(seed).mode(Mode::Sequential).memory_limit(1 << 30)
    }

    fn admit(&self, free_at: &mut f64, cx: &mut Context<Self>) {
        let (arrived, service): (f64, f64) = (cx.now(), Exp1.sample(cx.rng()));
        *free_at = free_at.max(arrived) + service;
        cx.adjust(self.jobs, 1.0);
        cx.send(cx.me(), *free_at - arrived, Event::Depart { arrived });
    }

    fn await_arrival(&self, cx: &mut Context<Self>) {
        let gap: f64 = Exp1.sample(cx.rng());
        cx.send(cx.me(), gap / self.load, Event::Arrive);
    }
}

impl Model for Queue {
    type Time = f64;
    /// When the server will have finished the jobs that it has.
    type State = f64;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        1
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn init(&self, cx: &mut Context<Self>) -> f64 {
        let mut free_at = 0.0;
        (0..self.backlog).for_each(|_| self.admit(&mut free_at, cx));
        self.await_arrival(cx);
        free_at
    }

    fn handle(&self, free_at: &mut f64, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::Arrive => {
                self.admit(free_at, cx);
                self.await_arrival(cx);
            }
            Event::Depart { arrived } => {
                cx.count(self.served, 1);
                cx.adjust(self.jobs, -1.0);
                cx.observe(self.response, cx.now() - arrived);
            }
        }
    }
}

/// Finds a warm-up from a pilot run of `pilot` time units, and then the intervals.
fn estimate(
    queue: &Queue,
    seed: u64,
    pilot: f64,
    asked: &BatchMeans,
    end: f64,
) -> (f64, bool, Intervals) {
    let warmup = find_warmup(queue.simulation(seed), pilot).unwrap();
    let (report, intervals) =
        asked.run(&mut queue.simulation(seed).warmup(warmup.time()), end).unwrap();
    (report.end_time, warmup.warning().is_some(), intervals)
}

/// Asserts that the 95% intervals of 200 seeds cover the true values as often as they should. That
/// is 190 times with a standard deviation of 3.1, so 181 to 198 is within three of those.
fn assert_coverage(load: f64, pilot: f64, asked: &BatchMeans, end: f64) {
    let response = 1.0 / (1.0 - load);
    let truths =
        [("response.mean", response), ("jobs.mean", load * response), ("served.rate", load)];
    let (mut covered, mut length, mut unsettled, mut doubted) = ([0; 3], 0.0, 0, 0);
    for seed in 0..200 {
        let (end, warned, intervals) = estimate(&Queue::new(load), seed, pilot, asked, end);
        for (count, (name, truth)) in covered.iter_mut().zip(truths) {
            let (low, high) = intervals.estimate(name).unwrap().interval().unwrap();
            *count += u32::from((low..=high).contains(&truth));
        }
        length += end / 200.0;
        unsettled += u32::from(warned);
        doubted += u32::from(!intervals.warnings().is_empty());
    }
    println!(
        "load {load}, mean length {length:.0}: of 200 intervals, {covered:?} cover {truths:.1?}; \
         {unsettled} runs found no warm-up, and {doubted} warned of their batches"
    );
    assert!(covered.iter().all(|count| (181..=198).contains(count)), "{covered:?}");
    assert!(unsettled <= 10 && doubted <= 10, "more than 5% of sound runs have a warning");
}

#[test]
fn over_200_seeds_batch_means_cover_the_truth_95_percent_of_the_time_at_half_load() {
    assert_coverage(0.5, 4e3, &BatchMeans::new(), 2e4);
}

#[test]
#[ignore = "simulates 200 million events"]
fn coverage_is_95_percent_in_runs_of_fixed_length() {
    assert_coverage(0.5, 1e4, &BatchMeans::new(), 1e5);
    assert_coverage(0.9, 5e4, &BatchMeans::new(), 4e5);
}

#[test]
#[ignore = "simulates 450 million events"]
fn coverage_is_95_percent_in_runs_that_stop_at_a_precision() {
    let precise = |relative| BatchMeans::new().precision("response.mean", relative);
    assert_coverage(0.5, 1e4, &precise(0.02), f64::INFINITY);
    assert_coverage(0.9, 5e4, &precise(0.05), f64::INFINITY);
}

#[test]
fn the_warmup_lasts_until_a_backlog_has_drained() {
    // The server gains 0.5 jobs in a unit of time, so 1,000 take 2,000, give or take 110. MSER
    // may also drop a later burst, so only its typical choice has an upper bound.
    let queue = Queue { backlog: 1000, ..Queue::new(0.5) };
    let found = [0, 1, 2, 3, 4].map(|seed| find_warmup(queue.simulation(seed), 2e4).unwrap());
    assert!(found.iter().all(|warmup| warmup.time() > 1600.0 && warmup.warning().is_none()));
    assert!(found.iter().filter(|warmup| warmup.time() < 2800.0).count() >= 3, "{found:?}");
}

#[test]
fn an_overloaded_queue_has_no_warmup_and_never_meets_a_precision() {
    let (queue, asked) = (Queue::new(1.1), BatchMeans::new().precision("response.mean", 0.5));
    let warning = find_warmup(queue.simulation(0), 2e4).unwrap().warning().unwrap();
    assert!(warning.contains("`jobs.mean`, `response.mean`"), "{warning}");
    let (report, intervals) = asked.run(&mut queue.simulation(0), 2e4).unwrap();
    assert_eq!((report.end_time, intervals.precision_met()), (2e4, Some(false)));
    assert!(intervals.warnings()[0].contains("are correlated"));
}

#[test]
fn a_run_stops_at_its_precision_with_the_means_that_the_kernel_reports() {
    let asked = BatchMeans::new().precision("jobs.mean", 0.05);
    let (report, intervals) =
        asked.run(&mut Queue::new(0.5).simulation(1).warmup(100.0), 1e7).unwrap();
    let jobs = intervals.estimate("jobs.mean").unwrap();
    assert!(jobs.half_width().unwrap() <= 0.05 * jobs.mean().unwrap() && report.end_time < 1e5);
    let served = report.measures.get("served").unwrap() / (report.end_time - 100.0);
    let kernel = |name| (name, report.measures.get(name).unwrap());
    for (name, expected) in [kernel("jobs.mean"), kernel("response.mean"), ("served.rate", served)]
    {
        assert!((intervals.estimate(name).unwrap().mean().unwrap() - expected).abs() < 1e-12);
    }
}

#[test]
fn a_run_that_measures_nothing_says_so() {
    let queue = Queue::new(0.5);
    assert!(
        find_warmup(queue.simulation(0), 0.0).unwrap().warning().unwrap().contains("too short")
    );
    let (_, intervals) = BatchMeans::new().run(&mut queue.simulation(0).warmup(9.0), 5.0).unwrap();
    assert!(
        intervals.estimates().next().is_none() && intervals.warnings()[0].contains("too short")
    );
}

#[test]
fn a_target_that_is_no_mean_or_rate_is_refused_with_one_that_is() {
    for (target, hint) in [("served", "served.rate"), ("response.p95", "response.mean")] {
        let asked = BatchMeans::new().precision(target, 0.1);
        let error = asked.run(&mut Queue::new(0.5).simulation(0), f64::INFINITY).unwrap_err();
        assert!(error.to_string().ends_with(&format!("did you mean `{hint}`?")), "{error}");
    }
}
