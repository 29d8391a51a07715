//! The `.jmva` files of Java Modelling Tools, as the tree that the same network's TOML would give.
//!
//! Such a file holds mean service times and visit counts, but no routes, distributions or
//! disciplines. Processor sharing with exponential times has product form, so any routes with the
//! right visit counts give the means that JMVA computes. Here a job picks each next station in
//! proportion to its visits.

use roxmltree::{Document, Node};

use super::nodes::SINK;
use super::tree::{Entry, Fault, Kind, Spot, Value};

/// The most stations squared times classes, since every station has a route to every other.
const MAX_ROUTES: usize = 1_000_000;

/// The most XML nodes, stored solutions included, which bounds the parser's memory.
const MAX_XML_NODES: u32 = 5_000_000;

struct Class<'a> {
    element: Node<'a, 'a>,
    name: &'a str,
    /// For each station.
    visits: Vec<f64>,
}

struct Station<'a> {
    element: Node<'a, 'a>,
    name: &'a str,
}

pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Result<Value, Fault> {
    let text_start = text.len() - text.trim_start().len();
    // A declaration must come first, so blank lines before it move behind it. Spans stay true.
    let mended = text.find("?>").filter(|_| text_start > 0 && text[text_start..].starts_with("<?"));
    let mended = mended
        .map(|end| [&text[text_start..end + 2], &text[..text_start], &text[end + 2..]].concat());
    let options = roxmltree::ParsingOptions { nodes_limit: MAX_XML_NODES, ..Default::default() };
    let document = Document::parse_with_options(mended.as_deref().unwrap_or(text), options)
        .map_err(|error| Spot::WholeFile.fault(format!("not valid XML: {error}")))?;
    let model = document.root_element();
    if !model.has_tag_name("model") {
        let name = model.tag_name().name();
        let fault = spot(model).fault(format!("not a JMVA model: its root is <{name}>"));
        return Err(fault.hint("JMT's simulation files (.jsimg, .jsimw) cannot be read"));
    }
    if find(model, "whatIf").is_some() {
        warnings.push("the file's what-if analysis is ignored; `warpline study` sweeps".into());
    }
    let parameters = child(model, "parameters")?;
    let stations = elements(child(parameters, "stations")?).map(Station::new);
    let stations = stations.collect::<Result<Vec<_>, _>>()?;
    let classes = child(parameters, "classes")?;
    if stations.len().pow(2).saturating_mul(elements(classes).count()) > MAX_ROUTES {
        let message = format!("stations squared times classes may be at most {MAX_ROUTES}");
        return Err(Spot::WholeFile.fault(message));
    }
    let classes = elements(classes).map(|element| Class::new(element, &stations));
    let classes = classes.collect::<Result<Vec<_>, _>>()?;
    if classes.is_empty() {
        return Err(spot(parameters).fault("the model has no class"));
    }

    let (mut class_tables, mut sources, mut homes) = (Vec::new(), Vec::new(), Vec::new());
    for class in &classes {
        let at = spot(class.element);
        let mut entries = vec![("name", text_at(at, class.name))];
        if class.is_open() {
            sources.extend(class.source(&stations)?);
            homes.push(None);
        } else {
            let (home, visits) = class.reference(parameters, &stations)?;
            entries.push(("reference", text_at(at, stations[home].name)));
            entries.push(("reference_visits", number_at(at, visits)));
            homes.push(Some(home));
        }
        class_tables.push(table(at, entries));
    }
    let station_tables = (0..stations.len()).map(|i| station_table(i, &stations, &classes, &homes));
    let station_tables = station_tables.collect::<Result<_, _>>()?;
    let sections = [("class", class_tables), ("source", sources), ("station", station_tables)];
    let spot = Spot::WholeFile;
    Ok(table(spot, sections.map(|(key, list)| (key, Value { spot, kind: Kind::List(list) }))))
}

impl<'a> Station<'a> {
    fn new(element: Node<'a, 'a>) -> Result<Self, Fault> {
        let name = attribute(element, "name")?;
        let kind = match element.tag_name().name() {
            "listation" | "delaystation" => return Ok(Self { element, name }),
            "ldstation" => "load-dependent (ldstation)",
            other => &format!("of the kind <{other}>"),
        };
        let fault =
            spot(element).fault(format!("station `{name}` is {kind}, which is not supported"));
        Err(fault.hint("only load-independent and delay stations are"))
    }

    /// The number that a list such as `<visits>` holds for `class`.
    fn figure(&self, list: &str, class: &str) -> Result<(Spot, f64), Fault> {
        let list = child(self.element, list)?;
        let item = elements(list).find(|item| item.attribute("customerclass") == Some(class));
        let item = item.ok_or_else(|| {
            let (station, list_name) = (self.name, list.tag_name().name());
            spot(list)
                .fault(format!("station `{station}` has no <{list_name}> for class `{class}`"))
        })?;
        Ok((spot(item), number(item, item.text().unwrap_or_default())?))
    }
}

impl<'a> Class<'a> {
    fn new(element: Node<'a, 'a>, stations: &[Station]) -> Result<Self, Fault> {
        let name = attribute(element, "name")?;
        let kind = element.tag_name().name();
        if !matches!(kind, "openclass" | "closedclass") {
            return Err(
                spot(element).fault(format!("class `{name}` is of the unknown kind <{kind}>"))
            );
        }
        let visits = stations.iter().map(|station| Ok(station.figure("visits", name)?.1));
        let visits = visits.collect::<Result<Vec<_>, Fault>>()?;
        if visits.iter().all(|&visits| visits == 0.0) {
            return Err(spot(element).fault(format!("class `{name}` visits no station")));
        }
        Ok(Self { element, name, visits })
    }

    fn is_open(&self) -> bool {
        self.element.has_tag_name("openclass")
    }

    fn figure(&self, name: &str) -> Result<f64, Fault> {
        number(self.element, attribute(self.element, name)?)
    }

    fn total_visits(&self) -> f64 {
        self.visits.iter().sum()
    }

    /// A route that leaves with probability `leave`, or else picks a station by its visits.
    fn route(&self, leave: f64, stations: &[Station]) -> Value {
        let (at, scale) = (spot(self.element), (1.0 - leave) / self.total_visits());
        let hops = stations.iter().zip(&self.visits).map(|(to, visits)| (to.name, visits * scale));
        let hops = hops.chain([(SINK, leave)]).filter(|&(_, probability)| probability > 0.0);
        table(at, hops.map(|(to, probability)| (to, number_at(at, probability.min(1.0)))))
    }

    /// The source of an open class, named after it. A rate of 0 needs none.
    fn source(&self, stations: &[Station]) -> Result<Option<Value>, Fault> {
        let (at, rate) = (spot(self.element), self.figure("rate")?);
        let mut name = self.name.to_owned();
        while name == SINK || stations.iter().any(|station| station.name == name) {
            name += " source";
        }
        let entries = [
            ("name", text_at(at, &name)),
            ("class", text_at(at, self.name)),
            ("interarrival", exponential(at, "rate", rate)),
            ("to", self.route((1.0 - self.total_visits()).max(0.0), stations)),
        ];
        Ok((rate > 0.0).then(|| table(at, entries)))
    }

    /// The station where a closed class's cycles are counted, and the visits to it in one.
    fn reference(&self, parameters: Node, stations: &[Station]) -> Result<(usize, f64), Fault> {
        let named = find(parameters, "ReferenceStation")
            .and_then(|list| elements(list).find(|item| item.attribute("name") == Some(self.name)));
        let Some(item) = named else {
            let most = self.visits.iter().copied().fold(0.0, f64::max);
            let place = self.visits.iter().position(|&visits| visits == most).unwrap_or(0);
            return Ok((place, most.max(1.0)));
        };
        let name = attribute(item, "refStation")?;
        match stations.iter().position(|station| station.name == name) {
            Some(place) if self.visits[place] > 0.0 => Ok((place, 1.0)),
            Some(_) => Err(spot(item)
                .fault(format!("class `{}` never visits its reference station", self.name))),
            None => Err(spot(item).unknown("station", name, stations.iter().map(|s| s.name))),
        }
    }
}

/// `homes` holds the station where each closed class starts.
fn station_table(
    place: usize,
    stations: &[Station],
    classes: &[Class],
    homes: &[Option<usize>],
) -> Result<Value, Fault> {
    let station = &stations[place];
    let at = spot(station.element);
    let (mut service, mut to, mut jobs) = (Vec::new(), Vec::new(), Vec::new());
    for (class, &home) in classes.iter().zip(homes) {
        let (mean_at, mean) = station.figure("servicetimes", class.name)?;
        service.push((class.name, exponential(mean_at, "mean", mean)));
        let leave = if class.is_open() { class.total_visits().recip().min(1.0) } else { 0.0 };
        to.push((class.name, class.route(leave, stations)));
        if home == Some(place) {
            jobs.push((class.name, number_at(spot(class.element), class.figure("population")?)));
        }
    }
    let is_delay = station.element.has_tag_name("delaystation");
    let mut entries = vec![
        ("name", text_at(at, station.name)),
        ("discipline", text_at(at, if is_delay { "delay" } else { "ps" })),
        ("service", table(at, service)),
        ("to", table(at, to)),
        ("jobs", table(at, jobs)),
    ];
    if let Some(servers) = station.element.attribute("servers").filter(|_| !is_delay) {
        entries.push(("servers", number_at(at, number(station.element, servers)?)));
    }
    Ok(table(at, entries))
}

fn spot(element: Node) -> Spot {
    element.range().into()
}

fn elements<'a>(parent: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(Node::is_element)
}

fn find<'a>(parent: Node<'a, 'a>, name: &str) -> Option<Node<'a, 'a>> {
    elements(parent).find(|element| element.has_tag_name(name))
}

fn child<'a>(parent: Node<'a, 'a>, name: &str) -> Result<Node<'a, 'a>, Fault> {
    find(parent, name).ok_or_else(|| spot(parent).fault(format!("<{name}> is missing here")))
}

fn attribute<'a>(element: Node<'a, 'a>, name: &str) -> Result<&'a str, Fault> {
    let missing = || spot(element).fault(format!("the attribute `{name}` is missing"));
    element.attribute(name).ok_or_else(missing)
}

fn number(element: Node, text: &str) -> Result<f64, Fault> {
    let number = text.trim().parse().ok().filter(|n: &f64| n.is_finite() && *n >= 0.0);
    let message = || format!("expected a number of 0 or more, found `{}`", text.trim());
    number.ok_or_else(|| spot(element).fault(message()))
}

fn number_at(spot: Spot, number: f64) -> Value {
    Value { spot, kind: Kind::Number(number) }
}

fn text_at(spot: Spot, text: &str) -> Value {
    Value { spot, kind: Kind::Text(text.to_owned()) }
}

fn exponential(spot: Spot, key: &str, number: f64) -> Value {
    table(spot, [("dist", text_at(spot, "exponential")), (key, number_at(spot, number))])
}

fn table<'a>(spot: Spot, entries: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    let entries = entries.into_iter().map(|(key, value)| Entry { key: key.into(), spot, value });
    Value { spot, kind: Kind::Table(entries.collect()) }
}
