//! Names and keys as people read them.

/// The last parts of a path that are a statistic of the part before, as in `response.mean`.
const STATISTICS: [&str; 5] = ["count", "sum", "mean", "min", "max"];

/// `text` on one line, with `�` in place of each character that could garble a terminal or a page.
pub fn printable(text: &str) -> String {
    let changes_direction = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(['\t', '\n'], " ").replace(|c: char| c.is_control() || changes_direction(c), "�")
}

/// A heading in words for the result at `path`. The parts that lead to it may be a user's names,
/// so they keep their spelling.
///
/// ```
/// use warpline_report::heading;
///
/// assert_eq!(heading("p95_response"), "95th percentile response");
/// assert_eq!(heading("in_system.max"), "In system, maximum");
/// assert_eq!(heading("stations.web_1.mean_jobs"), "Mean jobs (stations › web_1)");
/// assert_eq!(heading("queues.2"), "Queues 2");
/// ```
pub fn heading(path: &str) -> String {
    let mut parts: Vec<&str> = path.split('.').collect();
    let last = parts.pop().unwrap_or_default();
    let separator = match last {
        _ if STATISTICS.contains(&last) || percentile(last).is_some() => Some(", "),
        _ if last.parse::<usize>().is_ok() => Some(" "),
        _ => None,
    };
    let phrase = match separator.and_then(|separator| Some((parts.pop()?, separator))) {
        Some((measure, separator)) => phrase(measure) + separator + &phrase(last),
        None => phrase(last),
    };
    let mut letters = phrase.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    let phrase: String = first.chain(letters).collect();
    if parts.is_empty() { phrase } else { format!("{phrase} ({})", parts.join(" › ")) }
}

fn phrase(key: &str) -> String {
    let word = |word: &str| match word {
        "min" => "minimum".to_owned(),
        "max" => "maximum".to_owned(),
        "lp" => "LP".to_owned(),
        "lps" => "LPs".to_owned(),
        _ => percentile(word).unwrap_or(word).to_owned(),
    };
    key.split('_').map(word).collect::<Vec<_>>().join(" ")
}

fn percentile(word: &str) -> Option<&'static str> {
    match word {
        "p50" => Some("median"),
        "p90" => Some("90th percentile"),
        "p95" => Some("95th percentile"),
        "p99" => Some("99th percentile"),
        _ => None,
    }
}
