//! How a snapshot stores a node's class states, so that snapshots of release 0.1.0 still resume.
//!
//! That release stored one list, which was never empty. Now an empty list comes first, and the
//! list of present-day states follows it.

use std::fmt;

use serde::de::{Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::class_state::{ClassState, Draws, JobCount};
use super::histogram::Histogram;
use super::state::ClassStates;

#[derive(Serialize, Deserialize)]
struct ReleasedClassState {
    draws: Draws,
    jobs: JobCount,
    busy_time: f64,
    dropped: u64,
    response_sum: f64,
    responses: Histogram,
}

impl From<ReleasedClassState> for ClassState {
    fn from(old: ReleasedClassState) -> Self {
        let ReleasedClassState { draws, jobs, busy_time, dropped, response_sum, responses } = old;
        // This counts as waiting only too much: the first part of a service that began in the
        // warm-up. It means nothing at a node where no job waits, and is not read there.
        let waiting_sum = (response_sum - busy_time).max(0.0);
        Self {
            draws,
            jobs,
            busy_time,
            dropped,
            response_sum,
            responses,
            waiting_sum,
            next_work: 0.0,
        }
    }
}

pub(super) fn serialize<S: Serializer>(states: &ClassStates, to: S) -> Result<S::Ok, S::Error> {
    (Vec::<ReleasedClassState>::new(), states).serialize(to)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<ClassStates, D::Error> {
    from.deserialize_tuple(2, EitherFormat)
}

struct EitherFormat;

impl<'de> Visitor<'de> for EitherFormat {
    type Value = ClassStates;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the class states of a node")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut lists: A) -> Result<ClassStates, A::Error> {
        let missing = |index| A::Error::invalid_length(index, &self);
        let released: Vec<ReleasedClassState> = lists.next_element()?.ok_or_else(|| missing(0))?;
        if released.is_empty() {
            lists.next_element()?.ok_or_else(|| missing(1))
        } else {
            Ok(released.into_iter().map(ClassState::from).collect())
        }
    }
}
