//! The front end of gc0: C0 text to typed IR, and the plain data that the later stages share.
//!
//! This crate knows nothing of Z3 or Cranelift.

pub mod diagnostic;
pub mod facts;
pub mod ir;
pub mod plan;
pub mod source;
