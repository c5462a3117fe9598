//! The runtime of gc0: allocation, permissions, failure reports and the natives of C0's libraries.
//!
//! The crate is compiled twice. `build.rs` compiles it with `--cfg embedded` into the object that
//! C0 programs link with. Cargo compiles only [`abi`] and [`OBJECT`], for the code generator.
//! Clippy sees both halves.
//!
//! # Values
//!
//! Generated code calls the native `NAME` as the C function `gc0_lib_NAME`.
//!
//! | C0 | Rust | Zero word |
//! |---|---|---|
//! | `int` | `i32` | 0 |
//! | `bool` | `bool` | `false` |
//! | `char` | `u8` | `'\0'` |
//! | `string` | `string::Str` | `""` |
//! | `T*` | `*mut T` | `NULL` |
//!
//! A C0 program has one thread. The collector finds pointers in its stack, its registers, statics
//! and memory from `heap::allocate`, but not in a `Vec` or a `Box`, which come from `malloc`.

#![no_std]

pub mod abi;
pub mod record_abi;

/// The runtime and the collector, as one relocatable object that defines C's `main`.
#[cfg(not(embedded))]
pub static OBJECT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.o"));

#[cfg(any(embedded, clippy))]
extern crate alloc;
#[cfg(any(embedded, clippy))]
pub mod failure;
#[cfg(any(embedded, clippy))]
pub mod global;
#[cfg(any(embedded, clippy))]
pub mod heap;
#[cfg(embedded)]
mod lang;
#[cfg(any(embedded, clippy))]
mod library;
#[cfg(any(embedded, clippy))]
mod list;
#[cfg(any(embedded, clippy))]
pub mod output;
#[cfg(any(embedded, clippy))]
mod owners;
#[cfg(any(embedded, clippy))]
mod parts;
#[cfg(any(embedded, clippy))]
mod past;
#[cfg(any(embedded, clippy))]
pub mod process;
#[cfg(any(embedded, clippy))]
mod records;
#[cfg(any(embedded, clippy))]
mod report;
#[cfg(any(embedded, clippy))]
mod sequence;
#[cfg(any(embedded, clippy))]
mod signals;
#[cfg(any(embedded, clippy))]
mod sites;
#[cfg(any(embedded, clippy))]
mod stack;
#[cfg(any(embedded, clippy))]
pub mod string;
#[cfg(any(embedded, clippy))]
pub mod sys;
