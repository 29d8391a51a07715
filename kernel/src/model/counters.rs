//! Counts of what the engines did.

macro_rules! counters {
    ($($(#[$doc:meta])+ $name:ident,)+) => {
        /// What the engines did. All but `committed_events` may differ from run to run.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        #[non_exhaustive]
        pub struct Counters {
            $($(#[$doc])+ pub $name: u64,)+
        }

        impl Counters {
            pub(crate) fn add(&mut self, other: &Self) {
                $(self.$name += other.$name;)+
            }

            /// Each counter, in the order of the fields.
            #[cfg(feature = "serde")]
            pub(crate) fn each_mut(&mut self) -> impl Iterator<Item = &mut u64> {
                [$(&mut self.$name),+].into_iter()
            }
        }
    };
}

counters! {
    /// Events that are part of the result.
    committed_events,
    /// Committed events plus those rolled back.
    executed_events,
    /// Events that were run and then undone.
    rolled_back_events,
    /// Times that an LP went back to an earlier state.
    rollbacks,
    /// Clusters that one worker took from another.
    steals,
    /// Advances of a channel's clock.
    null_messages,
    /// GVT estimates made.
    gvt_rounds,
    /// Copies of states saved.
    checkpoints,
    /// Events replayed to rebuild a state from a checkpoint; not counted as executed.
    coasted_events,
    /// Events run in search of a stop time and then taken back; not counted as executed.
    discarded_events,
    /// Sends taken back.
    anti_messages,
    /// Sends that lazy cancellation did not have to take back.
    anti_messages_saved,
    /// Reports that clusters made for GVT.
    gvt_reports,
    /// Reports that clusters did not have to make, because they were far ahead of GVT.
    gvt_reports_skipped,
}

impl Counters {
    /// The events that were run and not rolled back.
    pub(crate) fn net_events(&self) -> u64 {
        self.executed_events - self.rolled_back_events
    }

    /// Counts `events` that were executed as discarded instead.
    pub(crate) fn discard(&mut self, events: u64) {
        self.executed_events -= events;
        self.discarded_events += events;
    }
}
