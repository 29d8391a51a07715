//! `--trace`: the committed events of a run, as a CSV file.

use std::io;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::Args;
use warpline::LpId;

use super::erased::{EventRecord, Inspector};
use super::{Loaded, OutputFile, Outputs, VirtualTime};
use crate::failure::Failure;

#[derive(Args)]
#[command(next_help_heading = "Trace")]
#[group(skip)]
pub(crate) struct TraceOptions {
    /// Write each committed event to this file, in the event order; slow
    #[arg(long, value_name = "FILE.csv")]
    pub(crate) trace: Option<PathBuf>,

    /// Trace only these LPs, such as 0,5-9
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_lps)]
    trace_lps: Vec<RangeInclusive<u32>>,

    /// Trace only the events at this virtual time or later
    #[arg(long, value_name = "T")]
    trace_from: Option<VirtualTime>,

    /// Trace only the events before this virtual time
    #[arg(long, value_name = "T")]
    trace_to: Option<VirtualTime>,
}

/// The open trace of a run, with the events that it takes.
pub(crate) struct EventTrace {
    /// With `None`, all LPs.
    pub(super) lps: Option<Vec<LpId>>,
    pub(super) from: VirtualTime,
    pub(super) to: VirtualTime,
    inspector: Option<Inspector>,
    csv: csv::Writer<OutputFile>,
}

impl TraceOptions {
    /// Refuses a filter that does not fit the model, and warns of one that lets nothing through.
    pub(crate) fn check(&self, loaded: &mut Loaded) -> Result<(), Failure> {
        if self.trace.is_none() {
            if self.trace_lps.is_empty() && self.trace_from.or(self.trace_to).is_none() {
                return Ok(());
            }
            return Err(Failure::usage(
                "--trace-lps, --trace-from and --trace-to need --trace FILE",
            ));
        }
        if let Some(lp) = self.trace_lps.iter().map(|lps| *lps.end()).find(|&lp| lp >= loaded.lps())
        {
            return Err(Failure::usage(format!(
                "--trace-lps: there is no LP {lp}; the model has {}, counted from 0",
                loaded.lps()
            )));
        }
        loaded.check_time("trace-from", self.trace_from)?;
        loaded.check_time("trace-to", self.trace_to)?;
        let mut ends = self.trace_to.into_iter().chain(loaded.end(loaded.settings()));
        let from = self.trace_from.map_or(0.0, VirtualTime::as_f64);
        if let Some(end) = ends.find(|end| end.as_f64() <= from) {
            loaded
                .loader()
                .warn(format!("the trace is empty: it starts at {from}, and ends at {end}"));
        }
        if loaded.inspector().is_none() {
            loaded.loader().warn(
                "the trace does not show what the events hold; for that, derive `Debug` and \
                 `PartialEq` for them and call `Scenario::comparable`",
            );
        }
        Ok(())
    }

    /// Starts the trace in the last of the `outputs`, if one was asked for.
    pub(crate) fn open(
        &self,
        loaded: &Loaded,
        outputs: &Outputs,
    ) -> io::Result<Option<EventTrace>> {
        let Some(file) = self.trace.as_ref().and_then(|_| outputs.writers().pop()) else {
            return Ok(None);
        };
        let mut csv = csv::Writer::from_writer(file);
        csv.write_record(["time", "lp", "sender", "depth", "priority", "event"])?;
        let lps = self.trace_lps.iter().cloned().flatten().map(LpId::from);
        Ok(Some(EventTrace {
            lps: (!self.trace_lps.is_empty()).then(|| lps.collect()),
            from: self.trace_from.unwrap_or(VirtualTime::Ticks(0)),
            to: self.trace_to.unwrap_or(VirtualTime::Real(f64::INFINITY)),
            inspector: loaded.inspector(),
            csv,
        }))
    }
}

impl EventTrace {
    pub(super) fn write(&mut self, event: &EventRecord) -> io::Result<()> {
        let contents = self.inspector.map(|inspector| (inspector.describe_event)(&*event.payload));
        let (lp, sender) = (event.lp.get(), event.sender.map(LpId::get));
        Ok(self.csv.serialize((event.time, lp, sender, event.depth, event.priority, contents))?)
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.csv.flush()
    }
}

fn parse_lps(text: &str) -> Result<RangeInclusive<u32>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("expected an LP's number or a range of them, such as 3 or 5-9"),
    }
}
