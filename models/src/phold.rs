//! PHOLD, the standard synthetic benchmark: a fixed number of events hop between LPs at random.
//!
//! Each event adds to one word of its LP's state, and sends one new event with a mean delay of 1.
//!
//! ```
//! use warpline::Simulation;
//! use warpline_models::phold::{Inline, Options, Phold};
//!
//! let mut simulation = Simulation::new(Phold::<Inline>::new(Options::default())?);
//! let report = simulation.run_until(10.0)?;
//! println!("{}", Phold::results(&simulation, &report).checksum);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::marker::PhantomData;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use warpline::limits::{MAX_LPS, MAX_SENDS, MAX_STATE_BYTES};
use warpline::{Context, Identity, Lookahead, LpId, Model, Persistent, Report, Simulation};

use crate::option::{InvalidOption, within};

const WORD_BYTES: usize = size_of::<u64>();

/// The model's parameters. The defaults are those of the standard workload.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The number of LPs.
    pub lps: u32,
    /// The events that each LP starts with.
    pub population: u32,
    /// The share of events that go to a random LP; the rest stay where they are.
    pub remote: f64,
    /// The least delay, from 0 to 1.
    pub lookahead: f64,
    /// The size of an LP's state beside its generator, rounded down to whole words of 8 bytes.
    pub state_bytes: usize,
    /// The work of each event on a hot LP, as a number of multiplications that each need the result
    /// of the last.
    pub work: u64,
    /// The share of LPs that are hot, from LP 0 up.
    pub hot: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            lps: 8192,
            population: 1,
            remote: 0.25,
            lookahead: 0.0,
            state_bytes: 8,
            work: 0,
            hot: 1.0,
        }
    }
}

impl Options {
    /// Whether the state is the one word that [`Inline`] holds.
    pub fn fits_inline(&self) -> bool {
        self.state_bytes / WORD_BYTES == 1
    }
}

/// Where an LP keeps its words: [`Inline`] or [`Boxed`].
pub trait Storage:
    sealed::Words + Clone + PartialEq + Send + Sync + Serialize + DeserializeOwned + 'static
{
}

mod sealed {
    pub trait Words {
        const ON_HEAP: bool;
        fn zeroed(words: usize) -> Self;
        fn words(&self) -> &[u64];
        fn words_mut(&mut self) -> &mut [u64];
    }
}

/// Storage for one word, inside the state itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Inline([u64; 1]);

/// Storage for any number of words, on the heap.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Boxed(Box<[u64]>);

impl Storage for Inline {}
impl Storage for Boxed {}

impl sealed::Words for Inline {
    const ON_HEAP: bool = false;

    fn zeroed(_: usize) -> Self {
        Self([0])
    }

    #[inline]
    fn words(&self) -> &[u64] {
        &self.0
    }

    #[inline]
    fn words_mut(&mut self) -> &mut [u64] {
        &mut self.0
    }
}

impl sealed::Words for Boxed {
    const ON_HEAP: bool = true;

    fn zeroed(words: usize) -> Self {
        Self(vec![0; words].into())
    }

    #[inline]
    fn words(&self) -> &[u64] {
        &self.0
    }

    #[inline]
    fn words_mut(&mut self) -> &mut [u64] {
        &mut self.0
    }
}

// A derived `clone_from` would allocate anew for each checkpoint.
impl Clone for Boxed {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }

    fn clone_from(&mut self, source: &Self) {
        self.0.clone_from(&source.0);
    }
}

/// An LP's state.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct State<S> {
    generator: Generator,
    storage: S,
}

impl<S: Clone> Clone for State<S> {
    #[inline]
    fn clone(&self) -> Self {
        Self { generator: self.generator, storage: self.storage.clone() }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.generator = source.generator;
        self.storage.clone_from(&source.storage);
    }
}

/// The SplitMix64 generator. The workload specifies every random number, so that other simulators
/// can run exactly the same events. That is why the model does not use the context's stream.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Generator(u64);

impl Generator {
    const MULTIPLIERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

    #[inline]
    fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let rounds = [30, 27].into_iter().zip(Self::MULTIPLIERS);
        let mixed =
            rounds.fold(self.0, |word, (shift, by)| (word ^ word >> shift).wrapping_mul(by));
        mixed ^ mixed >> 31
    }

    #[inline]
    fn unit(&mut self) -> f64 {
        (self.word() >> 11) as f64 * (f64::EPSILON / 2.0)
    }
}

/// The model, with its states in `S`.
#[derive(Clone, Debug)]
pub struct Phold<S> {
    options: Options,
    hot_lps: u32,
    storage: PhantomData<S>,
}

/// What a run of PHOLD computes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// The wrapping sum of every generator and word of state, as 16 hexadecimal digits.
    pub checksum: String,
}

impl<S: Storage> Phold<S> {
    /// Sets up the workload.
    ///
    /// # Errors
    /// If an option is out of its range, or the state does not fit `S`.
    pub fn new(options: Options) -> Result<Self, InvalidOption> {
        let most_bytes =
            if S::ON_HEAP { MAX_STATE_BYTES - size_of::<State<S>>() } else { 2 * WORD_BYTES - 1 };
        within("lps", options.lps, 0..=MAX_LPS)?;
        within("population", options.population as usize, 0..=MAX_SENDS)?;
        within("remote", options.remote, 0.0..=1.0)?;
        within("lookahead", options.lookahead, 0.0..=1.0)?;
        within("state-bytes", options.state_bytes, WORD_BYTES..=most_bytes)?;
        within("hot", options.hot, 0.0..=1.0)?;
        let hot_lps = (options.hot * f64::from(options.lps)) as u32;
        Ok(Self { options, hot_lps, storage: PhantomData })
    }

    /// The results of the run that gave `report`. In a distributed simulation every rank must call it.
    ///
    /// # Panics
    /// If a rank has left.
    pub fn results(simulation: &Simulation<Self>, _report: &Report<f64>) -> Results {
        let sum = |state: &State<S>| {
            state.storage.words().iter().copied().fold(state.generator.0, u64::wrapping_add)
        };
        let checksum =
            simulation.fold_states(sum, u64::wrapping_add).unwrap_or_else(|lost| panic!("{lost}"));
        Results { checksum: format!("{:016x}", checksum.unwrap_or(0)) }
    }

    #[inline]
    fn delay(&self, generator: &mut Generator) -> f64 {
        let least = self.options.lookahead;
        least - (1.0 - least) * (1.0 - generator.unit()).ln()
    }
}

impl<S: Storage> Model for Phold<S> {
    type Time = f64;
    type State = State<S>;
    type Event = ();
    type Output = ();

    fn lps(&self) -> u32 {
        self.options.lps
    }

    #[inline]
    fn init(&self, cx: &mut Context<Self>) -> State<S> {
        let mut generator = Generator(Generator(cx.seed() << 32 | u64::from(cx.me().get())).word());
        for _ in 0..self.options.population {
            cx.send(cx.me(), self.delay(&mut generator), ());
        }
        State { generator, storage: S::zeroed(self.options.state_bytes / WORD_BYTES) }
    }

    #[inline(always)]
    fn handle(&self, State { generator, storage }: &mut State<S>, (): &(), cx: &mut Context<Self>) {
        let mut product = generator.0;
        if self.options.work > 0 && cx.me().get() < self.hot_lps {
            for _ in 0..self.options.work {
                product = (product ^ product >> 29).wrapping_mul(Generator::MULTIPLIERS[0]);
            }
        }
        let words = storage.words_mut();
        let word = &mut words[generator.0 as usize % words.len()];
        *word = word.wrapping_add(product);
        let to = match generator.unit() < self.options.remote {
            true => (generator.unit() * f64::from(self.options.lps)) as u32,
            false => cx.me().get(),
        };
        cx.send(to, self.delay(generator), ());
    }

    #[inline]
    fn prefetch(&self, _: LpId, State { generator, storage }: &State<S>, (): &()) {
        if S::ON_HEAP {
            warpline::prefetch(&storage.words()[generator.0 as usize % storage.words().len()]);
        }
    }

    fn lookahead(&self) -> Lookahead<f64> {
        Lookahead::uniform(self.options.lookahead)
    }

    #[inline]
    fn state_heap_bytes(state: &State<S>) -> usize {
        if S::ON_HEAP { size_of_val(state.storage.words()) } else { 0 }
    }
}

impl<S: Storage> Persistent for Phold<S> {
    fn identity(&self) -> Identity {
        let Options { lps, population, remote, lookahead, state_bytes, work, hot } = self.options;
        Identity::new("phold")
            .parameter("lps", lps)
            .parameter("population", population)
            .parameter("remote", remote)
            .parameter("lookahead", lookahead)
            .parameter("state-bytes", state_bytes)
            .parameter("work", work)
            .parameter("hot", hot)
    }
}
