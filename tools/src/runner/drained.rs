//! A run that has no event left before its end time. Its time averages stop at the last event,
//! which is seldom what the user expects.

use warpline::{Readings, Report, StopReason, Time};
use warpline_models::text::printable;

use super::VirtualTime;
use super::loaded::RunPlan;
use crate::numbers::real;

/// The kernel's own warning names this method, which a user of the command cannot call.
const KERNEL_CURE: &str = "Readings::extended_to";

/// The report from which the results of a run are computed: `report` itself, or with
/// `--means-to-end`, that of a run which stood idle from its last event to its end time.
pub(super) fn measured<T: Time>(report: &mut Report<T>, plan: &RunPlan<'_>) -> Option<Report<T>> {
    report.warnings.retain(|warning| !warning.contains(KERNEL_CURE));
    let end: T = plan.end?.to()?;
    if report.stop_reason != StopReason::Drained || report.end_time >= end {
        return None;
    }
    let extended = report.measures.extended_to(end);
    if !plan.settings.means_to_end {
        let times = [report.end_time, end].map(VirtualTime::of);
        report.warnings.extend(warning(&report.measures, &extended, times));
        return None;
    }
    report.measures = extended;
    let mut idle = report.clone();
    idle.end_time = end;
    Some(idle)
}

/// A warning that shows the first time average which would differ at the end time, if one would.
fn warning(at_last_event: &Readings, at_end: &Readings, times: [VirtualTime; 2]) -> Option<String> {
    let mut pairs = at_last_event.iter().zip(at_end.iter()).filter(|((name, _), _)| name != "time");
    let ((name, short), (_, whole)) = pairs.find(|(short, whole)| short != whole)?;
    let [last, end] = times.map(VirtualTime::readable);
    let [short, whole] = [short, whole].map(|mean| mean.map_or("undefined".to_owned(), real));
    Some(format!(
        "no event was left at time {last}, before the end time {end}, so time averages cover only \
         the time up to {last}: `{}` is {short}, and would be {whole} with --means-to-end",
        printable(&name)
    ))
}
