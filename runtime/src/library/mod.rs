//! The natives of C0's standard library.
