//! Ranks within this process, joined by a simulated network that delays frames at random.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::thread;

use generator::Gn;
use warpline::Ranks;
use warpline::unstable::{Transport, ranks_over};

use super::random::Random;

/// In words. It is as much as a test's own thread has.
const STACK: usize = 1 << 18;

/// Simulated ranks that have looked for a frame this often will never finish.
const HANG: u64 = 200_000_000;

/// What a transport counts for each frame, besides its bytes.
const OVERHEAD: usize = 256;

/// How the ranks get their turns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Turns {
    /// As coroutines of the calling thread, in an order that the seed decides. The workers of each rank
    /// must be simulated too.
    Seeded,
    Threads,
}

/// What all ranks have sent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// The frames that end a message with events or a status, and their bytes.
    pub event_frames: u64,
    pub event_bytes: u64,
    pub vote_frames: u64,
}

/// When a frame arrives, and its bytes.
type Frame = (u64, Vec<u8>);

struct Wire {
    traffic: Traffic,
    random: Random,
    window: usize,
    /// It advances whenever a rank looks for a frame.
    now: u64,
    /// Delays are up to 2 to this power.
    delay_bits: u32,
    /// The frames on their way, by receiver and sender.
    frames: Vec<Vec<VecDeque<Frame>>>,
}

struct Port {
    rank: u32,
    turns: Turns,
    wire: Arc<Mutex<Wire>>,
}

impl Transport for Port {
    fn rank(&self) -> u32 {
        self.rank
    }

    fn ranks(&self) -> u32 {
        self.wire.lock().unwrap().frames.len() as u32
    }

    fn host(&self) -> String {
        "here".to_owned()
    }

    fn window(&self) -> usize {
        self.wire.lock().unwrap().window
    }

    fn send(&mut self, to: u32, frame: &[u8]) {
        let Wire { traffic, random, window, now, delay_bits, frames } =
            &mut *self.wire.lock().unwrap();
        if frame.last() == Some(&0) {
            traffic.event_frames += 1;
            traffic.event_bytes += frame.len() as u64;
        }
        traffic.vote_frames += u64::from(frame[1..].starts_with(b"a GVT vote"));
        let (queue, bits) =
            (&mut frames[to as usize][self.rank as usize], random.below(*delay_bits + 1));
        queue.push_back((*now + u64::from(random.below(1 << bits)), frame.to_vec()));
        // This is the buffer that the MPI transport has for each rank.
        let bytes: usize = queue.iter().map(|(_, frame)| frame.len() + OVERHEAD).sum();
        assert!(bytes <= 2 * *window, "{bytes} bytes are on their way, in a window of {window}");
    }

    fn try_receive(&mut self) -> Option<(u32, Vec<u8>)> {
        if self.turns == Turns::Seeded && self.wire.lock().unwrap().random.percent(50) {
            self.wait();
        }
        let Wire { random, now, frames, .. } = &mut *self.wire.lock().unwrap();
        *now += 1;
        assert!(*now < HANG || self.turns == Turns::Threads, "the ranks hang");
        let first = random.below(frames.len() as u32) as usize;
        (first..frames.len()).chain(0..first).find_map(|from| {
            let (_, frame) =
                frames[self.rank as usize][from].pop_front_if(|frame| frame.0 <= *now)?;
            Some((from as u32, frame))
        })
    }

    fn wait(&mut self) {
        match self.turns {
            #[expect(
                deprecated,
                reason = "the scope that replaces it cannot be kept in a transport"
            )]
            Turns::Seeded => generator::yield_with(()),
            Turns::Threads => thread::yield_now(),
        }
    }

    fn abort(&mut self) {
        if self.turns == Turns::Threads {
            // The other threads would wait for ever. The panic's message has been printed.
            std::process::exit(1);
        }
    }
}

/// Calls `program` on each of `count` ranks, and returns what each gave.
pub fn on_ranks<T: Send>(
    count: u32,
    turns: Turns,
    random: &mut Random,
    program: impl Fn(Ranks) -> T + Sync,
) -> Vec<T> {
    let (window, delay_bits) = (random.pick(&[2 << 10, 16 << 10, 1 << 20]), random.below(10));
    on_network(count, turns, (window, delay_bits), random, program).0
}

/// As `on_ranks`, with this window in bytes, and delays up to 2 to the power of `delay_bits`.
pub fn on_network<T: Send>(
    count: u32,
    turns: Turns,
    (window, delay_bits): (usize, u32),
    random: &mut Random,
    program: impl Fn(Ranks) -> T + Sync,
) -> (Vec<T>, Traffic) {
    let wire = Arc::new(Mutex::new(Wire {
        traffic: Traffic::default(),
        random: Random(random.word()),
        window,
        now: 0,
        delay_bits,
        frames: vec![vec![VecDeque::new(); count as usize]; count as usize],
    }));
    let run = &|rank| {
        program(ranks_over(Box::new(Port { rank, turns, wire: Arc::clone(&wire) })).unwrap())
    };
    let mut results: Vec<_> = (0..count).map(|_| None).collect();
    let ranks = (0..).zip(&mut results);
    if turns == Turns::Threads {
        thread::scope(|scope| {
            ranks.for_each(|(rank, result)| _ = scope.spawn(move || *result = Some(run(rank))))
        });
    } else {
        let coroutines =
            ranks.map(|(rank, result)| Gn::<()>::new_opt(STACK, move || *result = Some(run(rank))));
        // Each with its percent chance to take a turn that it is offered.
        let mut running: Vec<_> =
            coroutines.map(|it| (it, random.pick(&[100, 100, 100, 10]))).collect();
        while !running.is_empty() {
            let next = random.below(running.len() as u32) as usize;
            if random.percent(running[next].1) {
                running[next].0.resume();
            }
            if running[next].0.is_done() {
                drop(running.swap_remove(next));
            }
        }
    }
    let left_over: usize = wire.lock().unwrap().frames.iter().flatten().map(VecDeque::len).sum();
    assert_eq!(left_over, 0, "frames were in transit when the ranks had all left");
    let traffic = wire.lock().unwrap().traffic;
    (results.into_iter().flatten().collect(), traffic)
}
