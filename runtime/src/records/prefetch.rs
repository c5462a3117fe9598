//! The processor's instruction for fetching memory ahead of its use, which Cranelift lacks.

use core::arch::naked_asm;

/// Asks for [`crate::record_abi::FETCHED_AT_ONCE`] addresses. None need be valid, and no register changes.
// SAFETY: a prefetch never faults, and nothing else is done.
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn gc0_prefetch(_: usize, _: usize, _: usize, _: usize, _: usize) {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(".irp address, rdi, rsi, rdx, rcx, r8", r"prefetcht0 [\address]", ".endr", "ret");
    #[cfg(target_arch = "aarch64")]
    naked_asm!(".irp address, x0, x1, x2, x3, x4", r"prfm pldl1keep, [\address]", ".endr", "ret");
}
