//! Random mixtures of all features: every job is accounted for, in every mode and across a snapshot.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use warpline::{Mode, Run, Simulation};
use warpline_models::queueing::{Queueing, WithVisits};

use super::{parse, results};

const END: f64 = 40.0;

const NETWORK: &str = r#"
class = [{ name = "x", priority = 1 }, { name = "y" }]
source = [
    { name = "sx", class = "x", interarrival = { dist = "constant", value = 0.5 }, to = "r" },
    { name = "sy", class = "y", interarrival = { dist = "exponential", mean = 1 }, to = "a" },
]
router = [{ name = "r", to = ["a", "b", "f"] }]
fork = [{ name = "f", to = ["p", "p"] }]
join = [{ name = "j", to = "c" }]
station = [
    { name = "a", service = { dist = "empirical", values = [0, 0.5, 1] }, to = ["b", "c"] },
    { name = "b", service = { dist = "exponential", mean = 0.5 }, to = ["c", "sink"] },
    { name = "c", service = { dist = "constant", value = 0.5 }, to = ["r", "sink", "sink"] },
    { name = "p", service = { dist = "constant", value = 0.25 }, to = "j" },
]
"#;

const REGIONS: [&str; 5] = [
    "",
    "region = [{ name = 'g', nodes = ['a', 'b'], capacity = 3, weight.y = 2 }]",
    "region = [{ name = 'g', nodes = ['r', 'c'], class_capacity = 1, when_full.x = 'drop' }]",
    "region = [{ name = 'g', nodes = ['f', 'p', 'j'], capacity = 1 }]",
    "region = [{ name = 'g', nodes = ['p'], capacity = 1 }, { name = 'h', nodes = ['a'], capacity = 2 }]",
];

/// Settings that belong together are joined by a semicolon, and `@` stands for a station.
const FEATURES: [&str; 24] = [
    "@.servers=2",
    "@.capacity=2",
    "@.capacity=2; @.when_full=block",
    "@.capacity=3; @.when_full={y='block'}",
    "@.discipline=ps",
    "@.discipline=delay",
    "@.discipline=random",
    "@.discipline=priority",
    "@.discipline=priority; @.preemption=resume",
    "@.discipline=lcfs; @.preemption=resample",
    "@.patience={dist='constant', value=0.5}",
    "@.baulk=[{jobs=2, probability=0.5}]",
    "@.speed=[1, 3, 0.5]",
    "@.schedule={times=[0, 1, 1.5], servers=[2, 0, 1], period=3}",
    "@.switch={x={x=0.5, y=0.5}}",
    "@.routing=shortest-queue",
    "@.routing=round-robin; @.idle_first=true",
    "@.to=['@', 'sink']",
    "@.jobs={y=2}",
    "r.routing=shortest-response",
    "j.switch={x='y'}",
    "p.capacity=1; p.when_full=block",
    "sx.batch={1=0.5, 3=0.5}",
    "sy.schedule={times=[0, 2], factors=[2, 0], period=3}",
];

fn settings() -> impl Strategy<Value = Vec<String>> {
    let feature = (select(&FEATURES[..]), select(&["a", "b", "c"][..]));
    prop::collection::vec(feature, 1..7).prop_map(|features| {
        let placed = features.into_iter().map(|(feature, at)| feature.replace('@', at));
        placed.collect::<Vec<_>>().join("; ").split("; ").map(str::to_owned).collect()
    })
}

/// The results and the digest of a run, or its error.
fn outcome(
    mut simulation: Simulation<Queueing>,
) -> Result<(serde_json::Value, Option<u64>), String> {
    let report = simulation.run_until(END).map_err(|error| error.to_string())?;
    Ok((results(&simulation, &report), report.digest))
}

/// Lets the network run dry, and checks the record of visits against the figures.
fn check_accounts(text: &str, settings: &[&str]) {
    let stop =
        ["sx", "sy"].map(|name| format!("{name}.schedule={{times=[0, 10], factors=[1, 0]}}"));
    let model = parse(text, &[settings, &[&stop[0], &stop[1]]].concat()).unwrap();
    let (recorded, mut times) = (WithVisits(model.clone()), BTreeMap::<String, f64>::new());
    let note = |time, _, visit| {
        let visit = recorded.record(time, &visit);
        assert!(visit.waited <= visit.left - visit.arrived + 1e-9, "{visit:?}");
        *times.entry(visit.station.to_owned()).or_default() += visit.left - visit.arrived;
    };
    let mut simulation = Simulation::new(recorded.clone()).mode(Mode::Sequential);
    let report = match simulation.run(Run::new().end(2000.0).on_output(note)) {
        Ok(report) => report,
        Err(error) => return assert!(error.to_string().contains("deadlock"), "{error}"),
    };
    for name in ["in_system", "in_system_x", "in_system_y"] {
        assert_eq!(report.measures.get(name), Some(0.0), "{name}");
    }
    let found = model.results_of(&simulation, &report);
    assert_eq!(report.measures.get("dropped"), Some(found.system.dropped as f64));
    for (name, station) in &found.stations {
        let job_time = station.all.mean_jobs.unwrap() * report.end_time;
        assert!((job_time - times.get(name).unwrap_or(&0.0)).abs() < 1e-6, "{name}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(150, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_mixture_of_features_loses_no_job_and_runs_alike_in_every_mode(
        region in select(&REGIONS[..]),
        settings in settings(),
    ) {
        let text = format!("{NETWORK}{region}");
        let settings: Vec<_> = settings.iter().map(String::as_str).collect();
        let Ok(model) = parse(&text, &settings) else { return Ok(()) };
        check_accounts(&text, &settings);

        let new = |mode| Simulation::new(model.clone()).mode(mode).digest(true).pinning(false);
        let expected = outcome(new(Mode::Sequential).audit(true));
        for mode in [Mode::Optimistic, Mode::Conservative] {
            prop_assert_eq!(&outcome(new(mode).threads(2)), &expected);
        }
        let (folder, mut first) = (tempfile::tempdir().unwrap(), new(Mode::Sequential));
        if first.run_until(END / 2.0).is_ok() {
            first.save(folder.path().join("half")).unwrap();
            let second = Simulation::resume(model.clone(), folder.path().join("half")).unwrap();
            prop_assert_eq!(&outcome(second.mode(Mode::Sequential)), &expected);
        }
    }
}
