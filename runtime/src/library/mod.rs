//! The natives of C0's standard library, whose contracts are in `frontend/library`.
//!
//! Each tests its own arguments, since `--checks none` drops contracts.

mod args;
mod conio;
mod file;
mod lines;
mod parse;
mod rooted;
mod string;
