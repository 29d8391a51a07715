//! `warpline run queueing`.

mod overview;
mod visits;

use std::path::{Path, PathBuf};

use clap::Args;
use warpline_models::queueing::{EXAMPLE, Queueing, Setting, TANDEM, WithVisits};
use warpline_models::text::Source;

use self::visits::VisitsFile;
use super::Example;
use crate::{LoadError, Loader, Runner, Scenario};

const CLOSED_EXAMPLE: &str = r#"# A closed network: twenty users think, then wait for a processor and a disk. Times are in seconds.

[[station]]
name = "users"
discipline = "delay"
jobs = 20 # here at time 0; a cycle ends each time one leaves this station
service = { dist = "exponential", mean = 5 }
to = "cpu"

[[station]]
name = "cpu"
discipline = "ps"
service = { dist = "exponential", mean = 0.04 }
to = { disk = 0.8, users = 0.2 }

[[station]]
name = "disk"
service = { dist = "exponential", mean = 0.06 }
to = "cpu"
"#;

/// The stations along each side of the grid example.
const GRID_SIDE: usize = 100;

fn grid_example(service: &str) -> String {
    let name = |row: usize, column: usize| format!("r{}c{}", row % GRID_SIDE, column % GRID_SIDE);
    let back = GRID_SIDE - 1;
    let stations = (0..GRID_SIDE * GRID_SIDE).map(|n| {
        let (row, column) = (n / GRID_SIDE, n % GRID_SIDE);
        let neighbours = [(back, 0), (0, back), (0, 1), (1, 0)]
            .map(|(down, right)| format!("{} = 0.25", name(row + down, column + right)));
        format!(
            "\n[[station]]\nname = \"{}\"\njobs = 2\n\
             service = {{ {service} }}\nto = {{ {} }}\n",
            name(row, column),
            neighbours.join(", ")
        )
    });
    let heading = "# A closed network on a torus: each job moves on to one of four neighbours.\n";
    std::iter::once(heading.to_owned()).chain(stations).collect()
}

/// An open or closed queueing network from a TOML, .jsimg or .jmva file
#[derive(Args)]
struct Options {
    /// The network, in TOML or as a .jsimg or .jmva file of JMT [default: the example]
    #[arg(value_name = "FILE")]
    file: Option<PathBuf>,

    /// Change a value of the file, as in web.service.mean=0.9; may be repeated
    #[arg(long, value_name = "NAME.KEY=VALUE")]
    set: Vec<Setting>,

    /// Write a CSV row for each visit of a job to a station
    #[arg(long, value_name = "FILE")]
    visits: Option<PathBuf>,
}

pub(super) const EXAMPLES: &[Example] = &[
    Example { name: "queueing", file: "shop.toml", text: || EXAMPLE.to_owned() },
    Example { name: "queueing-closed", file: "users.toml", text: || CLOSED_EXAMPLE.to_owned() },
    Example { name: "queueing-tandem", file: "tandem.toml", text: || TANDEM.to_owned() },
    Example {
        name: "queueing-grid",
        file: "grid.toml",
        text: || grid_example(r#"dist = "uniform", min = 0.5, max = 1.5"#),
    },
    Example {
        name: "queueing-grid-exponential",
        file: "grid.toml",
        text: || grid_example(r#"dist = "exponential", mean = 1"#),
    },
];

pub(super) fn runner() -> Runner {
    Runner::new("queueing", Options::load)
}

impl Options {
    fn load(self, loader: &mut Loader) -> Result<Scenario<WithVisits>, LoadError> {
        let source = match &self.file {
            Some(path) => loader.read(path)?,
            None => Source::new("example network", EXAMPLE),
        };
        let folder = self.file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        let model = Queueing::parse(&source, &self.set, |trace| loader.read(folder.join(trace)))?;
        model.warnings().iter().for_each(|warning| loader.warn(warning));
        let end = model.default_end();
        Ok(Scenario::new(WithVisits(model))
            .end(end)
            .results(|simulation, report| simulation.model().0.results_of(simulation, report))
            .warnings(|simulation, report| simulation.model().0.warnings_after(simulation, report))
            .overview(overview::of)
            .output([self.visits], VisitsFile::open)
            .snapshots()
            .distributed()
            .comparable())
    }
}
