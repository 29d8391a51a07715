//! Routes on directed and undirected maps, against the Floyd-Warshall algorithm.

use proptest::prelude::*;

use super::*;
use crate::damage::seeded;

const NODES: usize = 7;

/// Whole milliseconds of latency make many paths equally quick. Each packet takes 1 ms to send.
fn gml(directed: bool, edges: &[(usize, usize, u32)]) -> String {
    let mut text = format!("graph [ directed {}\n", u8::from(directed));
    text.extend((0..NODES).map(|id| format!("node [ id {id} ]\n")));
    text.extend(edges.iter().map(|(source, target, ms)| {
        format!("edge [ source {source} target {target} latency {ms}ms LinkSpeedRaw 12e6 ]\n")
    }));
    text + "]"
}

fn quickest_ms(directed: bool, edges: &[(usize, usize, u32)]) -> [[f64; NODES]; NODES] {
    let mut ms = [[f64::INFINITY; NODES]; NODES];
    for &(source, target, latency) in edges {
        for (from, to) in
            [(source, target), (target, source)].into_iter().take(2 - usize::from(directed))
        {
            ms[from][to] = ms[from][to].min(f64::from(latency + 1));
        }
    }
    for via in 0..NODES {
        for from in 0..NODES {
            for to in 0..NODES {
                ms[from][to] = ms[from][to].min(ms[from][via] + ms[via][to]);
            }
        }
    }
    ms
}

/// Runs traffic so light that no packet waits for another.
fn light_traffic(gml: &str, from: Option<usize>, to: Option<usize>) -> Results {
    let options = options(|options| {
        (options.from, options.to) = (from.map(|id| id.to_string()), to.map(|id| id.to_string()));
        (options.rate, options.packets) = (Rate::PerSecond(1e-5), Some(150));
    });
    run(&mut simulation(gml, options), 1e9).0
}

fn used_links(results: &Results) -> impl Iterator<Item = (String, String)> {
    let used = results.links.iter().filter(|link| link.packets > 0);
    used.map(|link| (link.from.clone(), link.to.clone()))
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn packets_take_the_same_quickest_paths_whichever_nodes_send(
        directed: bool,
        mut edges in prop::collection::vec((0..NODES, 0..NODES, 0..2u32), 1..16),
    ) {
        edges.push((0, 1, 1));
        let (gml, ms) = (gml(directed, &edges), quickest_ms(directed, &edges));
        let mut single_paths = std::collections::BTreeSet::new();
        for target in (1..NODES).filter(|&target| ms[0][target].is_finite()) {
            let results = light_traffic(&gml, Some(0), Some(target));
            assert_near(results.delay.unwrap().mean, ms[0][target] / 1e3, 1e-4);
            single_paths.extend(used_links(&results));
        }
        prop_assert_eq!(single_paths, used_links(&light_traffic(&gml, Some(0), None)).collect());

        let pairs = (0..NODES).flat_map(|from| (0..NODES).map(move |to| (from, to)));
        let delays = pairs.filter(|(from, to)| from != to).map(|(from, to)| ms[from][to]);
        let longest = delays.filter(|ms| ms.is_finite()).fold(0.0, f64::max);
        assert_near(light_traffic(&gml, None, None).delay.unwrap().max, longest / 1e3, 1e-4);
    }
}

#[test]
fn each_edge_of_a_directed_map_serves_its_own_direction_at_its_own_speed() {
    let pair = "graph [ directed 1 node [ id 0 lat 0 lon 0 ] node [ id 1 lat 0 lon 0 ]
        edge [ source 0 target 1 LinkSpeedRaw 12e6 ] edge [ source 1 target 0 LinkSpeedRaw 6e6 ] ]";
    assert_near(lone_delay(pair, "0", "1"), 1e-3, 1e-6);
    assert_near(lone_delay(pair, "1", "0"), 2e-3, 1e-6);
    assert_eq!(warnings(pair, Options::default()), [""; 0]);
    // 1,500 packets a second are offered to a link that carries 1,000.
    let mut options = between("0", "1");
    options.rate = Rate::PerSecond(1500.0);
    let (results, _) = run(&mut simulation(pair, options).warmup(1.0), 41.0);
    assert_near(results.dropped as f64 / results.sent as f64, 1.0 / 3.0, 0.03);
    assert_eq!(results.links.len(), 2);
}

#[test]
fn no_packet_goes_against_a_directed_edge() {
    let error = Network::new(map(&gml(true, &[(0, 1, 1)])), between("1", "0")).unwrap_err();
    assert!(error.problem().contains("no path leads there"), "{error}");
}

#[test]
fn the_load_of_a_single_source_is_that_of_its_busiest_link() {
    // Three of the four destinations are behind the link from 0 to 1, which sends 1,000 a second.
    let tree = gml(false, &[(0, 1, 0), (1, 2, 0), (1, 3, 0), (0, 4, 0)]);
    let options = options(|o| (o.from, o.rate) = (Some("0".into()), Rate::Load(0.6)));
    assert_near(run(&mut simulation(&tree, options), 0.0).0.rate, 800.0, 1e-12);
}
