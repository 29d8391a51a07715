//! Reads a `.jmva` file of Java Modelling Tools into the tree that the same network's TOML gives.
//!
//! Such a file holds mean service times and visit counts, but no routes, distributions or
//! disciplines. Processor sharing with exponential times has product form, so any routes with the
//! right visit counts give the means that JMVA computes. Here a job picks each next station in
//! proportion to its visits.

use super::nodes::SINK;
use super::tree::{Fault, Spot, Value};
use super::xml::{Element, Vocabulary};

/// The limit on stations squared times classes, since every station has a route to every other.
const MAX_ROUTES: usize = 1_000_000;

/// How far two classes' speeds at a load-dependent station may differ, as a share. It allows for
/// times that were rounded to four digits.
const SPEED_TOLERANCE: f64 = 2e-3;

const STATION_NAMES: &[&str] = &["name", "servers", "servicetimes", "visits"];

const VOCABULARY: &Vocabulary = &[
    ("model", &["parameters", "whatIf", "description", "algParams", "solutions", "jaba"]),
    ("parameters", &["classes", "stations", "ReferenceStation", "blockingRegion"]),
    ("closedclass", &["name", "population", "priority"]),
    ("openclass", &["name", "rate", "priority"]),
    ("listation", STATION_NAMES),
    ("ldstation", STATION_NAMES),
    ("delaystation", STATION_NAMES),
    ("Class", &["name", "refStation"]),
];

struct Class<'a> {
    element: Element<'a>,
    name: &'a str,
    /// The mean number of visits to each station.
    visits: Vec<f64>,
}

struct Station<'a> {
    element: Element<'a>,
    name: &'a str,
}

pub(super) fn read(model: Element, warnings: &mut Vec<String>) -> Result<Value, Fault> {
    let parameters = model.child("parameters")?;
    let stations = parameters.child("stations")?.children().map(Station::new);
    let stations = stations.collect::<Result<Vec<_>, _>>()?;
    let classes = parameters.child("classes")?.children();
    if stations.len().pow(2).saturating_mul(classes.clone().count()) > MAX_ROUTES {
        let message = format!("stations squared times classes may be at most {MAX_ROUTES}");
        return Err(Spot::WholeFile.fault(message));
    }
    let classes = classes.map(|element| Class::new(element, &stations));
    let classes = classes.collect::<Result<Vec<_>, _>>()?;
    if classes.is_empty() {
        return Err(parameters.fault("the model has no class"));
    }
    warn_of_unused_parts(model, &stations, &classes, warnings);

    let (mut class_tables, mut sources, mut references) = (Vec::new(), Vec::new(), Vec::new());
    for class in &classes {
        let at = class.element.spot();
        let mut entries = vec![("name", at.text(class.name))];
        if class.is_open() {
            sources.extend(class.source(&stations)?);
            references.push(None);
        } else {
            let (reference, visits) = class.reference(parameters, &stations)?;
            entries.push(("reference", at.text(stations[reference].name)));
            entries.push(("reference_visits", at.number(visits)));
            references.push(Some(reference));
        }
        class_tables.push(at.table(entries));
    }
    let tables = (0..stations.len()).map(|i| station_table(i, &stations, &classes, &references));
    let tables = tables.collect::<Result<_, _>>()?;
    let sections = [("class", class_tables), ("source", sources), ("station", tables)];
    Ok(Spot::WholeFile.table(sections.map(|(key, list)| (key, Spot::WholeFile.list(list)))))
}

fn warn_of_unused_parts(
    model: Element,
    stations: &[Station],
    classes: &[Class],
    warnings: &mut Vec<String>,
) {
    if model.find("whatIf").is_some() {
        warnings.push("the file's what-if analysis is ignored; `warpline study` sweeps".into());
    }
    if model.descendants().any(|element| element.tag() == "blockingRegion") {
        warnings.push("the file's blocking regions are ignored; a .jsimg file's are not".into());
    }
    let priority = |class: &Class| class.element.get("priority").unwrap_or("0").to_owned();
    if classes.iter().any(|class| priority(class) != priority(&classes[0])) {
        warnings.push("the classes have priorities, but no station uses them".into());
    }
    for Station { element, name } in stations {
        let servers = element.get("servers").and_then(|servers| servers.parse::<f64>().ok());
        if element.tag() != "listation" && servers > Some(1.0) {
            warnings.push(format!("`servers` has no effect on the {} `{name}`", element.tag()));
        }
    }
    model.warn_of_misspellings(VOCABULARY, warnings);
}

impl<'a> Station<'a> {
    fn new(element: Element<'a>) -> Result<Self, Fault> {
        let name = element.attribute("name")?;
        match element.tag() {
            "listation" | "ldstation" | "delaystation" => Ok(Self { element, name }),
            kind => Err(element
                .fault(format!("station `{name}` is of the kind <{kind}>, which is not supported"))
                .hint("only load-independent, load-dependent and delay stations are")),
        }
    }

    /// The element for `class` in a list such as `<visits>`.
    fn item(&self, list: &str, class: &str) -> Result<Element<'a>, Fault> {
        let items = self.element.child(list)?;
        items.children().find(|item| item.get("customerclass") == Some(class)).ok_or_else(|| {
            items.fault(format!("station `{}` has no <{list}> for class `{class}`", self.name))
        })
    }

    /// The mean service time of `class`, and where it is written. A load-dependent station has a
    /// list, whose nth time is the mean time between completions with n jobs present.
    fn times(&self, class: &str) -> Result<(Spot, Vec<f64>), Fault> {
        let item = self.item("servicetimes", class)?;
        if self.element.tag() != "ldstation" {
            return Ok((item.spot(), vec![item.number(item.raw_text())?]));
        }
        let times = item.raw_text().trim().trim_end_matches(';').split(';');
        Ok((item.spot(), times.map(|time| item.number(time)).collect::<Result<_, _>>()?))
    }

    /// The speed of a load-dependent station with 1, 2, … jobs present, relative to one job. All
    /// classes must agree on it, as product form requires.
    fn speeds(&self, index: usize, classes: &[Class]) -> Result<Vec<f64>, Fault> {
        let visitors = || classes.iter().filter(|class| class.visits[index] > 0.0);
        // JMVA pads a list with zeros beyond the population, where they never apply.
        let most_jobs = visitors().map(Class::most_jobs).sum::<Result<f64, _>>()?.max(1.0) as usize;
        let mut agreed: Option<(&str, Vec<f64>)> = None;
        for class in visitors() {
            let (at, mut times) = self.times(class.name)?;
            let unused = times.iter().skip(most_jobs).position(|&time| time == 0.0);
            times.truncate(unused.map_or(times.len(), |extra| most_jobs + extra));
            if times.iter().all(|&time| time == 0.0) {
                continue;
            }
            if times.contains(&0.0) {
                return Err(at.fault("some of these service times are 0, but not all"));
            }
            let speeds: Vec<_> = times.iter().map(|time| times[0] / time).collect();
            let (first, known) = agreed.get_or_insert((class.name, speeds.clone()));
            let nth = |speeds: &[f64], n: usize| speeds[n.min(speeds.len() - 1)];
            let differs = |n| (nth(known, n) / nth(&speeds, n) - 1.0).abs() > SPEED_TOLERANCE;
            if (0..known.len().max(speeds.len()).min(most_jobs)).any(differs) {
                let (station, second) = (self.name, class.name);
                let message = format!(
                    "the times of classes `{first}` and `{second}` at station `{station}` depend \
                     on the load in different ways, which is not supported"
                );
                return Err(at.fault(message).hint("each list must be a multiple of the other"));
            }
        }
        Ok(agreed.map_or(vec![1.0], |(_, speeds)| speeds))
    }
}

impl<'a> Class<'a> {
    fn new(element: Element<'a>, stations: &[Station]) -> Result<Self, Fault> {
        let (name, kind) = (element.attribute("name")?, element.tag());
        if !matches!(kind, "openclass" | "closedclass") {
            return Err(element.fault(format!("class `{name}` is of the unknown kind <{kind}>")));
        }
        let visits = stations.iter().map(|station| {
            let item = station.item("visits", name)?;
            item.number(item.raw_text())
        });
        let visits = visits.collect::<Result<Vec<_>, Fault>>()?;
        if visits.iter().all(|&visits| visits == 0.0) {
            return Err(element.fault(format!("class `{name}` visits no station")));
        }
        Ok(Self { element, name, visits })
    }

    fn is_open(&self) -> bool {
        self.element.tag() == "openclass"
    }

    fn number(&self, attribute: &str) -> Result<f64, Fault> {
        self.element.number(self.element.attribute(attribute)?)
    }

    fn most_jobs(&self) -> Result<f64, Fault> {
        if self.is_open() { Ok(f64::INFINITY) } else { self.number("population") }
    }

    fn total_visits(&self) -> f64 {
        self.visits.iter().sum()
    }

    /// A route that leaves with probability `leave`, or else picks a station by its visits.
    fn route(&self, leave: f64, stations: &[Station]) -> Value {
        let (at, scale) = (self.element.spot(), (1.0 - leave) / self.total_visits());
        let hops = stations.iter().zip(&self.visits).map(|(to, visits)| (to.name, visits * scale));
        let hops = hops.chain([(SINK, leave)]).filter(|&(_, probability)| probability > 0.0);
        at.table(hops.map(|(to, probability)| (to, at.number(probability.min(1.0)))))
    }

    /// The source of an open class, named after it. A class with a rate of 0 has none.
    fn source(&self, stations: &[Station]) -> Result<Option<Value>, Fault> {
        let (at, rate) = (self.element.spot(), self.number("rate")?);
        let mut name = self.name.to_owned();
        while name == SINK || stations.iter().any(|station| station.name == name) {
            name += " source";
        }
        let entries = [
            ("name", at.text(&name)),
            ("class", at.text(self.name)),
            ("interarrival", exponential(at, "rate", rate)),
            ("to", self.route((1.0 - self.total_visits()).max(0.0), stations)),
        ];
        Ok((rate > 0.0).then(|| at.table(entries)))
    }

    /// The index of the station where a closed class's cycles are counted, and the number of visits
    /// to it in one cycle.
    fn reference(&self, parameters: Element, stations: &[Station]) -> Result<(usize, f64), Fault> {
        let mut items = parameters.find("ReferenceStation").into_iter().flat_map(Element::children);
        let Some(item) = items.find(|item| item.get("name") == Some(self.name)) else {
            let most = self.visits.iter().copied().fold(0.0, f64::max);
            let index = self.visits.iter().position(|&visits| visits == most).unwrap_or(0);
            return Ok((index, most.max(1.0)));
        };
        let name = item.attribute("refStation")?;
        match stations.iter().position(|station| station.name == name) {
            Some(index) if self.visits[index] > 0.0 => Ok((index, 1.0)),
            Some(_) => {
                Err(item.fault(format!("class `{}` never visits its reference station", self.name)))
            }
            None => Err(item.spot().unknown("station", name, stations.iter().map(|s| s.name))),
        }
    }
}

/// `references` holds the index of each closed class's reference station, where its jobs start.
fn station_table(
    index: usize,
    stations: &[Station],
    classes: &[Class],
    references: &[Option<usize>],
) -> Result<Value, Fault> {
    let station @ Station { element, name } = &stations[index];
    let at = element.spot();
    let (mut service, mut to, mut jobs) = (Vec::new(), Vec::new(), Vec::new());
    for (class, &reference) in classes.iter().zip(references) {
        let (times_at, times) = station.times(class.name)?;
        service.push((class.name, exponential(times_at, "mean", times[0])));
        let leave = if class.is_open() { class.total_visits().recip().min(1.0) } else { 0.0 };
        to.push((class.name, class.route(leave, stations)));
        if reference == Some(index) {
            jobs.push((class.name, class.element.spot().number(class.number("population")?)));
        }
    }
    let mut entries = vec![
        ("name", at.text(name)),
        ("discipline", at.text(if element.tag() == "delaystation" { "delay" } else { "ps" })),
        ("service", at.table(service)),
        ("to", at.table(to)),
    ];
    if !jobs.is_empty() {
        entries.push(("jobs", at.table(jobs)));
    }
    match (element.tag(), element.get("servers")) {
        ("listation", Some(n)) => entries.push(("servers", at.number(element.number(n)?))),
        ("ldstation", _) => {
            let speeds = station.speeds(index, classes)?.into_iter().map(|speed| at.number(speed));
            entries.push(("speed", at.list(speeds)));
        }
        _ => {}
    }
    Ok(at.table(entries))
}

fn exponential(at: Spot, key: &str, number: f64) -> Value {
    at.table([("dist", at.text("exponential")), (key, at.number(number))])
}
