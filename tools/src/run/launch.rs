//! The processes of one `run`: this one alone, or with `--distributed` all that `mpiexec` started.

use warpline::Ranks;

use crate::failure::{Failure, Status};

pub(super) struct Launch(pub(super) Option<Ranks>);

impl Launch {
    pub(super) fn start(is_distributed: bool) -> Result<Self, Failure> {
        let refuse = |cause| Failure::usage(format!("--distributed: {cause}"));
        is_distributed.then(Ranks::init).transpose().map(Self).map_err(refuse)
    }

    /// Whether this process prints and writes the files.
    pub(super) fn is_first(&self) -> bool {
        self.0.as_ref().is_none_or(|ranks| ranks.rank() == 0)
    }

    /// Refuses ranks whose command lines differ in more than their threads.
    pub(super) fn check_alike(&self, words: &[String]) -> Result<(), Failure> {
        let Some(ranks) = &self.0 else { return Ok(()) };
        let is_of_threads = |index: usize| {
            words[index].starts_with("--threads") || index > 0 && words[index - 1] == "--threads"
        };
        let own: Vec<_> =
            (0..words.len()).filter(|&it| !is_of_threads(it)).map(|it| words[it].clone()).collect();
        let first = ranks.all_reduce(own.clone(), |first, _| first)?;
        let [own_line, first_line] = [&own, &first].map(|words| words.join(" "));
        self.agree(match own == first {
            true => Ok(()),
            false => Err(Failure::usage(format!(
                "it was started with `{own_line}`, but rank 0 with `{first_line}`; only --threads may differ"
            ))),
        })
    }

    /// Fails on every rank if `own` has failed on any, with the message of the lowest.
    pub(super) fn agree<T>(&self, own: Result<T, Failure>) -> Result<T, Failure> {
        let Some(ranks) = &self.0 else { return own };
        let told = own.as_ref().err().map(|failure| {
            let place =
                if self.is_first() { String::new() } else { format!("rank {}: ", ranks.rank()) };
            (failure.status() == Status::Usage, format!("{place}{failure}"))
        });
        match ranks.all_reduce(told, Option::or)? {
            Some((true, message)) => Err(Failure::usage(message)),
            Some((false, message)) => Err(Failure::failed(message)),
            None => own,
        }
    }

    /// Has the first rank print a failure before any rank exits, since `mpiexec` then kills the rest.
    /// What is returned keeps only the exit status.
    pub(super) fn finish(self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        outcome.map_err(|failure| {
            if self.is_first() {
                failure.clone().print();
            }
            failure.without_message()
        })
    }
}
