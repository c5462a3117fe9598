//! Gradual symbolic execution of one function or predicate: a short function for each rule.
//!
//! Paths are joined wherever they meet, so every step of the program is visited once and has one
//! verdict. The rules alone have the state and the ledger. Savings and explanations get a [`Side`],
//! on which nothing that they do lasts.

mod access;
mod attempt;
mod branch;
mod calls;
mod consume;
mod context;
mod definitions;
mod eval;
mod exec;
mod executor;
mod folding;
mod inferred;
mod library;
mod loops;
mod obligation;
mod ordinary;
mod produce;
mod pure;
mod quantifiers;
mod residual;
mod sequences;
mod subject;
mod summaries;
mod termination;
mod transfer;
mod unit;
mod views;

pub use attempt::{Side, Trial};
pub use context::{Context, Mode};
use executor::Executor;
pub use produce::Values;
pub use subject::{Claimed, Obligation, Subject, Use};
pub use unit::{frames_itself, on_the_side, verify_unit};
