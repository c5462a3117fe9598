//! How large a program may be. Past these limits it is refused with the code `limit`.

/// The size of one source file.
pub const MAX_FILE_BYTES: usize = 16 << 20;

/// How deep statements and expressions may nest. Each operator of `a + b + c` and each arm of an
/// `else if` chain is a level.
pub const MAX_NESTING: u32 = 30_000;

/// How deep pointer, array and struct types may nest.
pub const MAX_TYPE_NESTING: u32 = 10_000;

/// How long a chain of `#use` may be.
pub const MAX_USE_DEPTH: usize = 200;

/// The fields that one `acc` of a whole struct may claim, those of nested structs included. A larger
/// struct can still be used, and has slots only for the fields that the program names.
pub const MAX_STRUCT_SLOTS: u64 = 100_000;

/// The same, summed over the program.
pub const MAX_PROGRAM_SLOTS: u64 = 1_000_000;

/// The size, in nodes of the IR, of a `for` loop's step times the number of its `continue`s, each of
/// which gets a copy.
pub(crate) const MAX_COPIED_STEPS: usize = 1_000_000;

/// The errors that are reported.
pub const MAX_ERRORS: usize = 200;

/// The stack that a thread needs to load, verify, compile, print or drop a program within these
/// limits. It is address space: only what deep nesting touches becomes memory.
pub const STACK_BYTES: usize = 1 << 30;
