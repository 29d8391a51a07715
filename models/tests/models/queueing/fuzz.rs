//! Seeded damage to a valid file of each format. Reading it must end in a model or in a short error.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use warpline_models::queueing::{EXAMPLE, Queueing, convert};
use warpline_models::text::{InputError, Source};

use super::jmva;
use super::jsimg::build::{
    Jsimg, array, constant, distribution, exponential, field, listing, load_dependent, no_arrivals,
    object, probabilities, strategy, time,
};
use crate::damage::seeded;

/// Extreme numbers, and the punctuation and words of each format.
#[rustfmt::skip]
const FRAGMENTS: &[&str] = &[
    "", "0", "1", "2", "-1", "0.5", "1,5", "1e-300", "1e308", "999999", "4294967295", "nan", "inf",
    "null", "true", "a", "b", "sink", "in", "out", "q", "f", "j", "web", "Fork", "Delay", "JobSink",
    "closed", "ldstation", "n^n", "[", "]", "[[", "[[station]]", "{", "}", "[{", "=", ",", ";", ".",
    "'", "\"", "'''", "#", "\n", "\r", "<", ">", "</", "&", "&#0;", "<!--", "<?", "\u{201c}",
    "\u{a0}", "\u{6f22}", "\u{1b}",
];

#[derive(Clone, Debug)]
enum Edit {
    /// Replaces a word or number, which mostly leaves the syntax valid.
    Word(Index, &'static str),
    /// The same, for numbers alone.
    Number(Index, &'static str),
    Insert(Index, &'static str),
    Byte(Index, u8),
    DeleteLine(Index),
    CopyLine(Index, Index),
    Truncate(Index),
}

impl Edit {
    fn apply(&self, bytes: &mut Vec<u8>) {
        let pieces = |is_part: fn(&u8) -> bool| {
            let mut end = 0;
            let runs = bytes.chunk_by(|a, b| is_part(a) == is_part(b)).filter_map(|run| {
                end += run.len();
                is_part(&run[0]).then_some(end - run.len()..end)
            });
            runs.chain([0..0, 0..0]).collect::<Vec<_>>()
        };
        let lines = || pieces(|&byte| byte != b'\n');
        let point = |index: &Index| index.index(bytes.len() + 1);
        let (span, new): (_, Vec<u8>) = match self {
            Self::Word(at, new) => {
                let words = pieces(|byte| byte.is_ascii_alphanumeric() || b".-".contains(byte));
                (at.get(&words).clone(), new.bytes().collect())
            }
            Self::Number(at, new) => {
                (at.get(&pieces(u8::is_ascii_digit)).clone(), new.bytes().collect())
            }
            Self::Insert(at, new) => (point(at)..point(at), new.bytes().collect()),
            Self::Byte(at, byte) => (point(at)..point(at), vec![*byte]),
            Self::DeleteLine(at) => (at.get(&lines()).clone(), Vec::new()),
            Self::CopyLine(from, to) => {
                let end = to.get(&lines()).end;
                (end..end, [b"\n", &bytes[from.get(&lines()).clone()]].concat())
            }
            Self::Truncate(at) => (point(at)..bytes.len(), Vec::new()),
        };
        bytes.splice(span, new);
    }
}

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let (at, fragment) = (any::<Index>, || select(FRAGMENTS));
    let edit = prop_oneof![
        4 => (at(), fragment()).prop_map(|(at, new)| Edit::Word(at, new)),
        6 => (at(), select(&FRAGMENTS[..13])).prop_map(|(at, new)| Edit::Number(at, new)),
        2 => (at(), fragment()).prop_map(|(at, new)| Edit::Insert(at, new)),
        1 => (at(), any::<u8>()).prop_map(|(at, byte)| Edit::Byte(at, byte)),
        2 => at().prop_map(Edit::DeleteLine),
        2 => (at(), at()).prop_map(|(from, to)| Edit::CopyLine(from, to)),
        1 => at().prop_map(Edit::Truncate),
    ];
    prop::collection::vec(edit, 1..4)
}

fn parse(source: &Source) -> Result<Queueing, InputError> {
    Queueing::parse(source, &[], |_| Ok(Source::new("trace", "1")))
}

fn check(valid: &str, edits: &[Edit]) -> Result<(), TestCaseError> {
    let mut bytes = valid.as_bytes().to_vec();
    edits.iter().for_each(|edit| edit.apply(&mut bytes));
    let Ok(source) = Source::from_bytes("net", &bytes) else { return Ok(()) };
    match parse(&source) {
        Err(error) => {
            let shown = error.to_string();
            prop_assert!(shown.starts_with("net") && shown.len() < 4000, "{shown}");
            prop_assert!(!shown.contains(|c: char| c.is_control() && c != '\n'), "{shown:?}");
        }
        Ok(_) if valid.starts_with('<') && source.text().starts_with('<') => {
            let toml = convert(&source).unwrap().toml;
            let converted = parse(&Source::new("converted", toml.as_str()));
            prop_assert!(converted.is_ok(), "{}\n{toml}", converted.unwrap_err());
        }
        Ok(_) => {}
    }
    Ok(())
}

/// A mixed model that uses every kind of node and most of their features.
fn jsimg() -> String {
    let times = [time("Erlang", &[("alpha", 40.0), ("r", 2.0)]), exponential(9.0)];
    let reneging =
        object("Reneging", "Reneging", &distribution("Uniform", &[("min", 1.0), ("max", 2.0)]));
    let baulking = object("Balking", "Balking", &load_dependent(&[(2, "0.5")]));
    let weights = [("q", field("weight", 2)), ("f", field("weight", 1))];
    let limits = "<blockingRegion name='pool'>\n<regionNode nodeName='q'/>\n\
        <globalConstraint maxJobs='6'/>\n<classWeight jobClass='a' weight='2'/>\n</blockingRegion>\n";
    Jsimg::open(&[exponential(0.5), no_arrivals()])
        .class(1, "type='closed' customers='3' referenceSource='d'")
        .router("r")
        .routing(&[
            listing("WeightedRoundRobinStrategy", &weights),
            strategy("FastestServiceRoutingStrategy"),
        ])
        .queue("q", &[load_dependent(&[(1, "0.2"), (3, "1/n")]), constant(0.1)])
        .capacity(9, "drop")
        .with(0, array("Impatience", &[reneging, baulking]))
        .fork("f", 2, 4)
        .station("x", "PSServer", 2, &times)
        .join("j")
        .class_switch("s", &[[1.0, 0.0], [0.0, 1.0]])
        .delay("d", &times)
        .routing(&[probabilities(&[("r", 0.25), ("out", 0.75)]), strategy("RandomStrategy")])
        .links("in r q s d out, r f x j d r")
        .and(limits)
        .text()
}

const INLINE_TOML: &str = "source = [{ name = 'in', interarrival = { dist = 'constant', value = 2 }, to = 'q' }]
station = [
  { name = 'q', servers = 2, service = { dist = 'coxian', rates = [1, 2], exits = [0.5] }, to = 'sink' },
]";

#[test]
fn the_undamaged_files_are_valid() {
    for text in [EXAMPLE, INLINE_TOML, &jmva::closed(""), &jmva::load_dependent("1;2"), &jsimg()] {
        parse(&Source::new("net", text)).unwrap_or_else(|error| panic!("{error}"));
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn damaged_toml_is_read_or_refused(edits in edits()) {
        check(EXAMPLE, &edits)?;
        check(INLINE_TOML, &edits)?;
    }

    #[test]
    fn a_damaged_jmva_file_is_read_or_refused(edits in edits()) {
        check(&jmva::closed(""), &edits)?;
        check(&jmva::load_dependent("1;2"), &edits)?;
    }

    #[test]
    fn a_damaged_jsimg_file_is_read_or_refused(edits in edits()) {
        check(&jsimg(), &edits)?;
    }
}
