//! `--visits`: a CSV row for each visit of a job to a station.

use std::io;

use warpline::{LpId, Report, Simulation};
use warpline_models::queueing::{Visit, WithVisits};
use warpline_study::csv_text;

use crate::{OutputFile, Sink};

const COLUMNS: [&str; 9] =
    ["origin", "job", "class", "station", "arrived", "started", "left", "waited", "outcome"];

pub(super) struct VisitsFile {
    model: WithVisits,
    rows: csv::Writer<OutputFile>,
}

impl VisitsFile {
    pub(super) fn open(
        simulation: &Simulation<WithVisits>,
        [file]: [Option<OutputFile>; 1],
    ) -> io::Result<Self> {
        let mut rows = csv::Writer::from_writer(file.expect("the only path was given"));
        rows.write_record(COLUMNS)?;
        Ok(Self { model: simulation.model().clone(), rows })
    }
}

impl Sink<WithVisits> for VisitsFile {
    fn write(&mut self, time: f64, _: LpId, visit: Visit) -> io::Result<()> {
        let record = self.model.record(time, &visit);
        let (origin, number) = record.job.unzip();
        let [origin, class, station] =
            [origin.unwrap_or_default(), record.class, record.station].map(csv_text);
        let times = (record.arrived, record.started, record.left, record.waited);
        Ok(self.rows.serialize((origin, number, class, station, times, record.outcome))?)
    }

    fn finish(&mut self, _: &Report<f64>) -> io::Result<()> {
        self.rows.flush()
    }
}
