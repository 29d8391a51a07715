//! The examples of the papers, against the figures that are printed there.

mod chandy_misra;
mod page_abrams;
mod richardson;
