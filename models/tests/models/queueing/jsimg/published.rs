//! Files saved by JMT itself, run to their default end, against theory or JMT's stored results.

use super::{Found, model, run};
use crate::queueing::{assert_refused, shared};

fn text(name: &str) -> String {
    shared(&format!("../jmt/{name}.jsimg"))
}

fn default_run(name: &str) -> Found {
    let text = text(name);
    run(&text, model(&text, &[]).default_end())
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_files_with_class_switching_agree_with_theory() {
    default_run("closed_2class_2stat_switch")
        .near("/stations/Queue 1/utilization", 1.0)
        .near("/stations/Queue 1/classes/Class1/throughput", 0.375)
        .near("/stations/Queue 1/classes/Class2/throughput", 0.3125)
        .near("/stations/Queue 1/mean_jobs", 14.3125);
    default_run("oqn_cs_routing")
        .near("/stations/Queue 1/utilization", 0.7)
        .near("/stations/Queue 2/utilization", 0.45)
        .near("/stations/Queue 1/mean_jobs", 7.0 / 3.0)
        .near("/stations/Queue 2/mean_jobs", 9.0 / 11.0);
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_files_of_plain_queues_agree_with_theory() {
    let tandem = default_run("tandem-mm1-multi");
    for queue in ["Queue 1", "Queue 2"] {
        tandem
            .near(&format!("/stations/{queue}/classes/Class1/throughput"), 0.01)
            .near(&format!("/stations/{queue}/classes/Class2/throughput"), 0.02);
    }
    tandem.is("/classes/Class3/mean_jobs", 1.0);
    default_run("open_1class_1stat_mg1fcfs")
        .near("/stations/M~1G~11-FCFS/mean_jobs", 1.75)
        .near("/stations/M~1G~11-FCFS/mean_response", 1.75)
        .near("/stations/M~1G~11-FCFS/utilization", 0.5)
        .near("/stations/M~1G~11-FCFS/throughput", 1.0);
    default_run("drop")
        .near("/system/throughput", 1.0 / 3.0)
        .near("/stations/Queue 1/utilization", 1.0 / 3.0)
        .near("/stations/Queue 1/drop_probability", 1.0 / 3.0);
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_files_with_forks_agree_with_their_stored_results() {
    default_run("open_1class_3stat_fork")
        .near("/system/mean_response", 33.82)
        .near("/stations/Disk 1/utilization", 5.0 / 12.0);
    default_run("open_2class_3stat_fork_whatif")
        .near("/classes/Class0/mean_response", 25.33)
        .near("/classes/Class1/mean_response", 5.624)
        .near("/stations/Disk 3/utilization", 0.18);
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_files_with_load_balancing_agree_with_their_stored_results() {
    default_run("open_3class_3stat_loadbal")
        .near("/stations/Server0/utilization", 0.4798)
        .near("/stations/Server1/utilization", 0.4242)
        .near("/stations/Server2/utilization", 0.8516)
        .near("/stations/Server1/classes/Class1/mean_response", 0.4408);
    let end = model(&text("open_2class_3stat_fcr"), &[]).default_end();
    default_run("open_2class_3stat_fcr")
        .near("/classes/Class0/mean_response", 12.10)
        .near("/classes/Class1/mean_response", 9.986)
        .near("/classes/Class2/mean_response", 9.787)
        .near("/system/dropped", 0.2328 * end);
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_petri_net_is_refused_by_name() {
    assert_refused(&text("preload"), &[], "node `Place 1` is a Petri net place");
}
