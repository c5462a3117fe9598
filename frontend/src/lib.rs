//! The front end of gc0: C0 text to typed IR, and the plain data that the later stages share.
//!
//! This crate knows nothing of Z3 or Cranelift, and reads files only through [`Files`].

mod check;
pub mod diagnostic;
pub mod facts;
mod files;
pub mod ir;
pub mod limits;
pub mod lint;
mod load;
mod names;
pub mod object;
pub mod plan;
pub mod print;
mod reporter;
pub mod source;
mod suggest;
mod syntax;
pub mod weaken;

pub use files::{Disk, Files};
pub use limits::STACK_BYTES;
pub use load::{LoadError, Loaded, Request, load, load_text};
pub use names::{NameKind, NameUse};
