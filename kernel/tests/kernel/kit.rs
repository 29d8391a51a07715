//! The resource and the buffer, against hand calculation.

use serde::{Deserialize, Serialize};
use warpline::kit::{Buffer, Discipline, Request, Resource, Statistics, Ticket};
use warpline::{Context, Identity, Mode, Model, Persistent, Simulation};

use self::Step::{Ask, Put, Release, Take, Withdraw};
use crate::support::{assert_mentions, event_error};

/// Jobs and items are letters.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Step {
    Ask(char, f64),
    Release,
    Withdraw(char),
    Put(char),
    Take,
}

/// Applies steps at given times to one resource and one buffer of two places.
#[derive(Clone)]
struct Timetable(Resource<char>, Vec<(u64, Step)>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Parts {
    resource: Resource<char>,
    buffer: Buffer<char>,
    tickets: Vec<(char, Ticket)>,
    /// `a3` is served after waiting 3, `!a` is rejected, and `-a` is withdrawn.
    log: Vec<String>,
}

impl Model for Timetable {
    type Time = u64;
    type State = Parts;
    type Event = Step;
    type Output = ();

    fn lps(&self) -> u32 {
        1
    }

    fn init(&self, cx: &mut Context<Self>) -> Parts {
        self.1.iter().for_each(|&(time, step)| cx.send(cx.me(), time, step));
        Parts { resource: self.0.clone(), buffer: Buffer::new(2), tickets: vec![], log: vec![] }
    }

    fn handle(&self, parts: &mut Parts, step: &Step, cx: &mut Context<Self>) {
        let Parts { resource, buffer, tickets, log } = parts;
        log.extend(match *step {
            Ask(job, priority) => match resource.request_with_priority(job, priority, cx) {
                Request::Granted(job) => Some(format!("{job}0")),
                Request::Rejected(job) => Some(format!("!{job}")),
                Request::Queued(ticket) => return tickets.push((job, ticket)),
            },
            Release => resource.release(cx).map(|next| format!("{}{}", next.item, next.wait)),
            Withdraw(job) => {
                let &(_, ticket) = tickets.iter().find(|(holder, _)| *holder == job).unwrap();
                resource.withdraw(ticket, cx).map(|job| format!("-{job}"))
            }
            Put(item) => buffer.put(item, cx).err().map(|item| format!("!{item}")),
            Take => buffer.take(cx).map(|next| format!("{}{}", next.item, next.wait)),
        });
    }
}

impl Persistent for Timetable {
    fn identity(&self) -> Identity {
        Identity::new("timetable")
    }
}

const END: u64 = 20;

fn finish(mut simulation: Simulation<Timetable>) -> Parts {
    simulation.run_until(END).unwrap();
    simulation.state(0).unwrap().clone()
}

/// Both servers are busy from 2 to 12, and one from 0 to 2 and from 12 on. `c` waits from 3 to 8,
/// `d` from 4 until it leaves at 6, and `f` from 7 to 10. The queue is full when `e` comes.
fn two_servers() -> Timetable {
    let asks = [(0, 'a'), (2, 'b'), (3, 'c'), (4, 'd'), (5, 'e'), (7, 'f')];
    let others =
        [(6, Withdraw('d')), (8, Release), (9, Withdraw('c')), (10, Release), (12, Release)];
    let steps = asks.map(|(time, job)| (time, Ask(job, 0.0))).into_iter().chain(others);
    Timetable(Resource::new(2).queue_limit(2), steps.collect())
}

fn counts(statistics: Statistics) -> [u64; 4] {
    [statistics.arrivals, statistics.served, statistics.rejected, statistics.withdrawn]
}

#[test]
fn a_resource_grants_queues_rejects_and_measures() {
    let parts = finish(Simulation::new(two_servers()));
    assert_eq!(parts.log.join(" "), "a0 b0 !e -d c5 f3");
    let found = parts.resource.statistics(END);
    assert_eq!((found.utilization, found.mean_length), (30.0 / 40.0, 10.0 / 20.0));
    assert_eq!((found.max_length, found.mean_wait, found.max_wait), (2, 2.0, 5.0));
    assert_eq!(counts(found), [6, 4, 1, 1]);
    assert_eq!((parts.resource.busy(), parts.resource.queue().len()), (1, 0));
}

#[test]
fn statistics_start_from_the_state_at_the_end_of_the_warm_up() {
    let resource = finish(Simulation::new(two_servers()).warmup(9)).resource;
    let found = resource.statistics(END);
    assert_eq!((found.utilization, found.mean_length), (14.0 / 22.0, 1.0 / 11.0));
    assert_eq!((found.max_length, found.mean_wait, counts(found)), (1, 3.0, [0, 1, 0, 0]));

    let unchanged_since = finish(Simulation::new(two_servers()).warmup(15)).resource;
    assert_eq!(unchanged_since.statistics(END).utilization, 0.5);
    assert!(unchanged_since.statistics(END).mean_wait.is_nan());
    assert!(unchanged_since.statistics(13).utilization.is_nan());
}

#[test]
fn the_lowest_priority_goes_first_and_the_discipline_breaks_ties() {
    let priorities = [0.0, 2.5, 0.0, -1.0, 2.5, -0.0, -7.0, f64::INFINITY];
    let asks = ('a'..).zip(priorities).map(|(job, priority)| (0, Ask(job, priority)));
    let steps: Vec<_> = asks.chain([(0, Release); 7]).collect();
    for (discipline, order) in [(Discipline::Fcfs, "agdcfbeh"), (Discipline::Lcfs, "agdfcebh")] {
        let model = Timetable(Resource::new(1).discipline(discipline), steps.clone());
        assert_eq!(finish(Simulation::new(model)).log.concat().replace('0', ""), order);
    }
}

#[test]
fn a_buffer_hands_items_on_in_order_and_rejects_those_that_do_not_fit() {
    let steps = [(0, Take), (1, Put('a')), (2, Put('b')), (3, Put('c')), (5, Take), (6, Put('d'))];
    let steps = steps.into_iter().chain([(10, Take)]).collect();
    let parts = finish(Simulation::new(Timetable(Resource::new(1), steps)));
    assert_eq!(parts.log.join(" "), "!c a4 b8");
    assert!(parts.buffer.iter().eq(&['d']));
    let found = parts.buffer.statistics(END);
    let item_time = 4.0 + 8.0 + 14.0;
    assert_eq!((found.utilization, found.mean_length), (item_time / 40.0, item_time / 20.0));
    assert_eq!((found.max_length, found.mean_wait, counts(found)), (2, 6.0, [4, 2, 1, 0]));
}

#[test]
fn waiting_jobs_and_tickets_survive_a_snapshot() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("kit.snapshot");
    let mut first = Simulation::new(two_servers()).mode(Mode::Optimistic).audit(true);
    first.run_until(5).unwrap();
    first.save(&path).unwrap();
    let resumed = finish(Simulation::resume(two_servers(), &path).unwrap());
    assert_eq!(resumed, finish(Simulation::new(two_servers())));
}

#[test]
fn a_misuse_fails_the_run_with_its_cause() {
    for (step, cause) in [(Release, "none is busy"), (Ask('a', f64::NAN), "priority is NaN")] {
        let model = Timetable(Resource::new(1), vec![(1, step)]);
        assert_mentions(event_error(Simulation::new(model).run_until(END)), &[cause]);
    }
}

#[test]
#[should_panic(expected = "no earlier than the last change, at 12")]
fn statistics_cannot_end_before_the_last_change() {
    finish(Simulation::new(two_servers())).resource.statistics(11);
}
