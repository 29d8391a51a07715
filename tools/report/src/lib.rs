//! Results for people to read: self-contained HTML pages with plots, readable numbers, and files
//! that are replaced in one step. The `warpline` command, its studies and the benchmarks share it.
//!
//! A model describes its own results to the report of a run with an [`Overview`]. A [`Page`] is a
//! whole document, for a program that makes its own.
//!
//! ```
//! use warpline_report::{Page, Plot};
//!
//! let mut page = Page::new("Tellers");
//! page.findings(["A third teller halves the wait."]);
//! let waits = [(2.0, 4.1, Some(0.3)), (3.0, 2.0, Some(0.1))];
//! page.plots([Plot::new("Mean wait", "tellers", "minutes").estimates("", waits)]);
//! assert!(page.finish().contains("<svg"));
//! ```

pub mod files;
pub mod numbers;
mod words;

#[cfg(feature = "html")]
mod bars;
#[cfg(feature = "html")]
mod html;
#[cfg(feature = "html")]
mod network;
#[cfg(feature = "html")]
mod overview;
#[cfg(feature = "html")]
mod page;
#[cfg(feature = "html")]
mod plot;

pub use words::{heading, printable};
#[cfg(feature = "html")]
pub use {
    bars::BarChart,
    network::{Network, Node},
    overview::Overview,
    page::Page,
    plot::{Plot, sheet},
};
