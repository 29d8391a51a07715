//! The calls between the engine and a Python model's handlers. This is all of the crate's `unsafe`.
//!
//! A handler is a C function, made by Numba or by `ctypes`. It gets an opaque pointer to a
//! [`Call`], which it passes to the functions here. `_foreign.py` repeats their signatures.

use std::collections::HashMap;
use std::slice;

use pyo3::prelude::*;
use rand::Rng;
use rand_distr::Exp1;
use warpline::{Context, LpId};

use crate::model::{Measure, PythonModel};
use crate::state::{State, Timers, Words};
use crate::variates;

/// Takes the call, the state, the event, the parameters, the time and the LP. It never unwinds.
type Function = unsafe extern "C" fn(&mut Call<'_>, *mut u64, *const u64, *const u64, f64, i64);

#[derive(Clone, Copy)]
pub(crate) struct Handler(Function);

/// One call of a handler.
struct Call<'a> {
    model: &'a PythonModel,
    timers: &'a mut Option<Box<Timers>>,
    cx: &'a mut Context<PythonModel>,
}

impl FromPyObject<'_, '_> for Handler {
    type Error = PyErr;

    fn extract(address: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let address = std::ptr::with_exposed_provenance::<()>(address.extract()?);
        // SAFETY: the package's `Binding` gives the address of a function with this signature, and
        // owns its code. The runner owns the binding, and outlives the models that it loads.
        Ok(Self(unsafe { std::mem::transmute::<*const (), Function>(address) }))
    }
}

impl Handler {
    /// `state` and `event` must have the model's sizes. `init` reads no event.
    #[inline(always)]
    pub(crate) fn call(
        self,
        model: &PythonModel,
        State { fields, timers }: &mut State,
        event: &[u64],
        cx: &mut Context<PythonModel>,
    ) {
        let (now, me) = (cx.now(), cx.me().get().into());
        let (state, params) = (fields.get_mut().as_mut_ptr(), model.params.as_ptr());
        // SAFETY: the handler was made for these sizes, checks its indexes, writes only the state,
        // and keeps no pointer after it returns.
        unsafe { self.0(&mut Call { model, timers, cx }, state, event.as_ptr(), params, now, me) }
    }
}

impl Call<'_> {
    /// # Safety
    /// `words` must point to the model's number of words for an event, aligned.
    #[inline(always)]
    unsafe fn event(&self, words: *const u64) -> Words {
        // SAFETY: the caller promises it.
        Words::new(unsafe { slice::from_raw_parts(words, self.model.event_words) })
    }

    #[inline(always)]
    fn measure(&self, index: usize) -> Option<Measure> {
        self.model.handles.get(index).copied()
    }

    /// Fails the event, and returns a value with which the handler can run to its end.
    #[cold]
    fn refuse<T: Default>(&mut self, message: impl FnOnce() -> String) -> T {
        self.cx.fail(message());
        T::default()
    }

    #[inline(always)]
    fn receiver(&mut self, to: i64) -> Option<LpId> {
        let lp = u32::try_from(to).ok().map(LpId::new);
        lp.or_else(|| self.refuse(|| format!("sent an event to LP {to}, which does not exist")))
    }
}

unsafe extern "C" fn send(call: &mut Call, to: i64, delay: f64, priority: i64, event: *const u64) {
    let Ok(priority) = priority.try_into() else {
        return call.refuse(|| format!("the priority {priority} is not from -32768 to 32767"));
    };
    if let Some(to) = call.receiver(to) {
        // SAFETY: `Context.send` passes an event that it has just encoded.
        call.cx.send_with_priority(to, delay, priority, unsafe { call.event(event) });
    }
}

unsafe extern "C" fn send_at(call: &mut Call, to: i64, time: f64, event: *const u64) {
    if let Some(to) = call.receiver(to) {
        // SAFETY: as in `send`.
        call.cx.send_at(to, time, unsafe { call.event(event) });
    }
}

/// Returns `number * lps + me`, which is never 0 and names the timer's LP.
unsafe extern "C" fn set_timer(call: &mut Call, delay: f64, event: *const u64) -> u64 {
    // SAFETY: as in `send`.
    let timer = call.cx.set_timer(delay, unsafe { call.event(event) });
    let now = call.cx.now();
    let number = call.timers.get_or_insert_default().add(timer, now + delay, now);
    number.wrapping_mul(call.model.lps.into()).wrapping_add(call.cx.me().get().into())
}

extern "C" fn cancel(call: &mut Call, timer: u64) {
    let lps = u64::from(call.model.lps);
    let (number, owner) = (timer / lps, timer % lps);
    if timer != 0 && owner != u64::from(call.cx.me().get()) {
        call.refuse(|| format!("cancelled a timer that belongs to LP {owner}"))
    } else if let Some(timer) = call.timers.as_mut().and_then(|timers| timers.remove(number)) {
        call.cx.cancel(timer);
    }
}

extern "C" fn count(call: &mut Call, counter: usize, amount: i64) {
    match (call.measure(counter), amount.try_into()) {
        (Some(Measure::Counter(counter)), Ok(amount)) => call.cx.count(counter, amount),
        (_, Err(_)) => call.refuse(|| format!("counted {amount}, but a counter only rises")),
        _ => call.refuse(|| "`count` takes a counter of this model".into()),
    }
}

extern "C" fn adjust(call: &mut Call, gauge: usize, delta: f64) {
    match call.measure(gauge) {
        Some(Measure::Gauge(gauge)) => call.cx.adjust(gauge, delta),
        _ => call.refuse(|| "`adjust` takes a gauge of this model".into()),
    }
}

extern "C" fn observe(call: &mut Call, tally: usize, value: f64) {
    match call.measure(tally) {
        Some(Measure::Tally(tally)) => call.cx.observe(tally, value),
        _ => call.refuse(|| "`observe` takes a tally of this model".into()),
    }
}

extern "C" fn random(call: &mut Call) -> f64 {
    call.cx.rng().random()
}

extern "C" fn integer(call: &mut Call, low: i64, high: i64) -> i64 {
    match low < high {
        true => call.cx.rng().random_range(low..high),
        false => call.refuse(|| variates::out_of_range("integer", &[low as f64, high as f64])),
    }
}

extern "C" fn exponential(call: &mut Call, mean: f64) -> f64 {
    match mean >= 0.0 {
        true => mean * call.cx.rng().sample::<f64, _>(Exp1),
        false => call.refuse(|| variates::out_of_range("exponential", &[mean])),
    }
}

extern "C" fn variate(call: &mut Call, distribution: usize, a: f64, b: f64, c: f64) -> f64 {
    let value = variates::sample(distribution, [a, b, c], call.cx.rng());
    value.unwrap_or_else(|message| call.refuse(|| message))
}

extern "C" fn sender(call: &mut Call) -> i64 {
    call.cx.sender().map_or(-1, |lp| lp.get().into())
}

extern "C" fn lps(call: &mut Call) -> i64 {
    call.model.lps.into()
}

extern "C" fn warmup(call: &mut Call) -> f64 {
    call.cx.warmup()
}

/// Fails the event with two numbers from which Python finds the exception, if the event commits.
extern "C" fn raised(call: &mut Call, first: u64, second: u64) {
    call.cx.fail(format!("<exception {first} {second}>"));
}

/// The address of each function that a handler may call, by its name.
pub(crate) fn addresses() -> HashMap<&'static str, usize> {
    macro_rules! table {
        ($($name:ident)*) => {
            [$((stringify!($name), ($name as *const ()).expose_provenance())),*].into()
        };
    }
    table!(
        send send_at set_timer cancel count adjust observe
        random integer exponential variate sender lps warmup raised
    )
}
