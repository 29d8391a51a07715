//! Writes `.jsimg` text in the layout that JMT's editor saves.

/// A Java object, as a `<subParameter>` that holds `inner`.
pub fn object(class: &str, name: &str, inner: &str) -> String {
    format!("<subParameter classPath='jmt.engine.{class}' name='{name}'>{inner}</subParameter>\n")
}

pub fn field(name: &str, value: impl std::fmt::Display) -> String {
    object("Value", name, &format!("<value>{value}</value>"))
}

pub fn parameter(name: &str, value: impl std::fmt::Display) -> String {
    format!(
        "<parameter classPath='java.lang.Integer' name='{name}'><value>{value}</value></parameter>\n"
    )
}

/// The items for the classes `a`, `b` and so on.
pub fn by_class(items: &[String]) -> String {
    ('a'..).zip(items).map(|(class, item)| format!("<refClass>{class}</refClass>{item}")).collect()
}

/// A parameter with an item for each class.
pub fn array(name: &str, items: &[String]) -> String {
    let items = by_class(items);
    format!(
        "<parameter array='true' classPath='jmt.engine.{name}' name='{name}'>\n{items}</parameter>\n"
    )
}

pub fn distribution(class: &str, parameters: &[(&str, f64)]) -> String {
    let fields: String = parameters.iter().map(|(name, value)| field(name, value)).collect();
    object(class, class, "") + &object(&format!("{class}Par"), "distrPar", &fields)
}

pub fn time(class: &str, parameters: &[(&str, f64)]) -> String {
    object("ServiceTimeStrategy", "ServiceTimeStrategy", &distribution(class, parameters))
}

pub fn exponential(rate: f64) -> String {
    time("Exponential", &[("lambda", rate)])
}

pub fn constant(value: f64) -> String {
    time("DeterministicDistr", &[("t", value)])
}

/// What a source has for a class that it does not make.
pub fn no_arrivals() -> String {
    object("ServiceTimeStrategy", "ServiceTimeStrategy", "<value>null</value>")
}

/// Ranges that each begin at a number of jobs, and have a formula for an exponential time's mean.
pub fn load_dependent(ranges: &[(u32, &str)]) -> String {
    let range = |(from, formula): &(u32, &str)| {
        let time = distribution("Exponential", &[("lambda", 1.0)]);
        let fields = field("from", from) + &time + &field("function", formula);
        object("LDParameter", "LDParameter", &fields)
    };
    let ranges =
        object("LDParameter", "LDParameter", &ranges.iter().map(range).collect::<String>());
    object("LoadDependentStrategy", "LoadDependentStrategy", &ranges)
}

pub fn strategy(class: &str) -> String {
    object(class, class, "")
}

/// A routing strategy that lists stations, each with more `fields`.
pub fn listing(class: &str, stations: &[(&str, String)]) -> String {
    let item = |(name, fields): &(&str, String)| {
        object("Entry", "Entry", &(field("stationName", name) + fields))
    };
    object(class, class, &object("Entry", "Array", &stations.iter().map(item).collect::<String>()))
}

pub fn probabilities(stations: &[(&str, f64)]) -> String {
    let stations: Vec<_> = stations.iter().map(|&(to, p)| (to, field("probability", p))).collect();
    listing("EmpiricalStrategy", &stations)
}

fn section(class: &str, inner: &str) -> String {
    format!("<section className='{class}'>\n{inner}</section>\n")
}

/// A model under construction. `routing`, `capacity`, `order` and `with` change the last node.
#[derive(Clone, Default)]
pub struct Jsimg {
    classes: Vec<String>,
    nodes: Vec<Node>,
    rest: String,
}

#[derive(Clone)]
struct Node {
    name: String,
    /// The class and parameters of each section.
    sections: Vec<(&'static str, Vec<String>)>,
}

impl Jsimg {
    /// A model whose open classes arrive at the source `in`, and that has the sink `out`.
    pub fn open(arrivals: &[String]) -> Self {
        let classes = vec!["type='open' priority='0' referenceSource='in'".into(); arrivals.len()];
        let source = ("RandomSource", vec![array("ServiceStrategy", arrivals)]);
        let mut model = Self { classes, ..Self::default() };
        model.nodes.push(Node { name: "out".into(), sections: vec![("JobSink", vec![])] });
        model.node("in", Some(source), ("ServiceTunnel", vec![]))
    }

    pub fn closed(populations: &[u32], reference: &str) -> Self {
        let class = |n| format!("type='closed' customers='{n}' referenceSource='{reference}'");
        Self { classes: populations.iter().map(class).collect(), ..Self::default() }
    }

    /// Replaces the attributes of a class, apart from its name.
    pub fn class(mut self, index: usize, attributes: &str) -> Self {
        self.classes[index] = attributes.into();
        self
    }

    fn each(&self, item: String) -> Vec<String> {
        vec![item; self.classes.len()]
    }

    /// A node with random routing. Its input is an unlimited queue, unless another is given.
    fn node(
        mut self,
        name: &str,
        input: Option<(&'static str, Vec<String>)>,
        service: (&'static str, Vec<String>),
    ) -> Self {
        let queue = vec![
            parameter("size", -1),
            array("dropStrategies", &self.each(field("dropStrategy", "drop"))),
            array("QueuePutStrategy", &self.each(strategy("TailStrategy"))),
            "<parameter classPath='jmt.engine.FCFSstrategy' name='FCFSstrategy'/>\n".into(),
        ];
        let router = vec![array("RoutingStrategy", &self.each(strategy("RandomStrategy")))];
        let sections = vec![input.unwrap_or(("Queue", queue)), service, ("Router", router)];
        self.nodes.push(Node { name: name.into(), sections });
        self
    }

    /// `kind` is `Server`, `PSServer` or `PreemptiveServer`.
    pub fn station(self, name: &str, kind: &'static str, servers: i32, times: &[String]) -> Self {
        let parameters = vec![parameter("maxJobs", servers), array("ServiceStrategy", times)];
        self.node(name, None, (kind, parameters))
    }

    pub fn queue(self, name: &str, times: &[String]) -> Self {
        self.station(name, "Server", 1, times)
    }

    pub fn delay(self, name: &str, times: &[String]) -> Self {
        self.node(name, None, ("Delay", vec![array("ServiceStrategy", times)]))
    }

    pub fn router(self, name: &str) -> Self {
        self.node(name, None, ("ServiceTunnel", vec![]))
    }

    pub fn class_switch(self, name: &str, matrix: &[[f64; 2]; 2]) -> Self {
        let row = |row: [f64; 2]| object("Float", "row", &by_class(&row.map(|p| field("cell", p))));
        self.node(name, None, ("ClassSwitch", vec![array("matrix", &matrix.map(row))]))
    }

    /// A fork with `tasks` on each link, and at most `limit` jobs inside.
    pub fn fork(self, name: &str, tasks: u32, limit: i32) -> Self {
        let mut model = self.router(name);
        let flag = parameter("isSimplifiedFork", true);
        let parameters = vec![parameter("jobsPerLink", tasks), parameter("block", limit), flag];
        model.last()[2] = ("Fork", parameters);
        model
    }

    pub fn join(self, name: &str) -> Self {
        let input = ("Join", vec![array("JoinStrategy", &self.each(strategy("NormalJoin")))]);
        self.node(name, Some(input), ("ServiceTunnel", vec![]))
    }

    fn last(&mut self) -> &mut [(&'static str, Vec<String>)] {
        &mut self.nodes.last_mut().unwrap().sections
    }

    pub fn routing(mut self, strategies: &[String]) -> Self {
        self.last()[2].1[0] = array("RoutingStrategy", strategies);
        self
    }

    pub fn capacity(mut self, size: u32, rule: &str) -> Self {
        self.last()[0].1[0] = parameter("size", size);
        self.last()[0].1[1] = array("dropStrategies", &self.each(field("dropStrategy", rule)));
        self
    }

    pub fn order(mut self, class: &str) -> Self {
        self.last()[0].1[2] = array("QueuePutStrategy", &self.each(strategy(class)));
        self
    }

    /// Puts a parameter first in section 0, 1 or 2.
    pub fn with(mut self, section: usize, parameter: String) -> Self {
        self.last()[section].1.insert(0, parameter);
        self
    }

    /// Adds the links of paths such as `in q out`, with commas between the paths.
    pub fn links(mut self, paths: &str) -> Self {
        for path in paths.split(',') {
            let names: Vec<_> = path.split_whitespace().collect();
            for pair in names.windows(2) {
                self.rest += &format!("<connection source='{}' target='{}'/>\n", pair[0], pair[1]);
            }
        }
        self
    }

    /// Adds any other child of `<sim>`.
    pub fn and(mut self, xml: &str) -> Self {
        self.rest += xml;
        self
    }

    pub fn text(&self) -> String {
        let class = |(name, attributes)| format!("<userClass name='{name}' {attributes}/>\n");
        let node = |Node { name, sections }: &Node| {
            let sections = sections.iter().map(|(class, inner)| section(class, &inner.concat()));
            format!("<node name='{name}'>\n{}</node>\n", sections.collect::<String>())
        };
        format!(
            "<?xml version='1.0' encoding='ISO-8859-1'?>\n<archive>\n<sim maxEvents='-1'>\n\
             {}{}{}</sim>\n</archive>\n",
            ('a'..).zip(&self.classes).map(class).collect::<String>(),
            self.nodes.iter().map(node).collect::<String>(),
            self.rest
        )
    }
}
