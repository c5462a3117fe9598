//! What generated code and the runtime agree on.

/// A string is a pointer to its length, a `u32`. Its bytes and a NUL start at this offset.
pub const STRING_BYTES: usize = 4;
