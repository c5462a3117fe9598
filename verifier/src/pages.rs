//! Sparing the kernel's work. A Z3 context fills 16 MB of tables, and faulting those in page by page
//! costs ten times as much as all else in starting the solver.

/// Keeps glibc from handing the tables back to the kernel after each unit.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (parameter, bytes) in [(libc::M_MMAP_THRESHOLD, 24 << 20), (libc::M_TRIM_THRESHOLD, 64 << 20)] {
        // SAFETY: `mallopt` only sets a number in the allocator, under its lock.
        unsafe { libc::mallopt(parameter, bytes) };
    }
}

/// Asks for huge pages where this thread's context is about to be. The advice outlasts the block that
/// it is given for, and the allocator hands out that memory next. A refusal only costs time.
pub fn prepare_for_context() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const TABLES: usize = 18 << 20;
        const HUGE_PAGE: usize = 2 << 20;
        thread_local!(static IS_PREPARED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
        if !IS_PREPARED.replace(true) {
            let mut block = Vec::<u8>::with_capacity(TABLES);
            let skipped = block.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
            // SAFETY: the range lies within `block`, and the advice changes no contents.
            unsafe { libc::madvise(block.as_mut_ptr().add(skipped).cast(), TABLES - skipped, libc::MADV_HUGEPAGE) };
        }
    }
}
