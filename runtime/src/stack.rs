//! The large guarded stack that C0 code runs on, and the chain of frame pointers in it.

use core::arch::asm;
use core::ffi::{c_int, c_void};
use core::ops::Range;
use core::{iter, ptr};

use crate::global::Global;
use crate::{failure, signals, sys};

/// With its guard.
const SIZE: usize = (512 << 20) + GUARD;
/// Larger than any frame of libc or the collector, which have no stack probes.
const GUARD: usize = STEP;
/// Under a limit on memory, the stack grows by this much at a time. It is the size of a huge page.
const STEP: usize = 2 << 20;
/// Below this depth the stack asks for huge pages, since a deep recursion is mostly page faults.
const SHALLOW: usize = 8 << 20;
const SIGNAL_STACK: usize = 128 << 10;
const WORD: usize = size_of::<usize>();

static BOTTOM: Global<usize> = Global::new(0);
static TOP: Global<usize> = Global::new(0);

/// Moves to a new stack, for good, and calls `program` with the stack's top.
pub(crate) fn run(program: extern "C" fn(usize) -> !) -> ! {
    let Some(signal_stack) = map(0, SIGNAL_STACK) else { failure::out_of_memory() };
    let Some(stack) = map_whole().or_else(|| map_first_step(signal_stack.start)) else { failure::out_of_memory() };
    BOTTOM.set(stack.start);
    TOP.set(stack.end);
    signals::handle(sys::SIGSEGV, on_fault);
    // SAFETY: both mappings are fresh and never unmapped, and `program` never comes back.
    unsafe {
        sys::sigaltstack(
            &sys::SignalStack { start: signal_stack.start, flags: 0, size: SIGNAL_STACK },
            ptr::null_mut(),
        );
        #[cfg(target_arch = "x86_64")]
        asm!("mov rsp, rdi", "xor ebp, ebp", "call rax", in("rdi") stack.end, in("rax") program, options(noreturn));
        #[cfg(target_arch = "aarch64")]
        asm!("mov sp, x0", "mov x29, xzr", "blr x1", in("x0") stack.end, in("x1") program, options(noreturn));
    }
}

/// The bytes of stack in use.
#[inline]
pub(crate) fn depth() -> usize {
    let here = 0u8;
    TOP.get() - &raw const here as usize
}

/// The whole stack at once, unless that would count against a limit that the heap shares.
fn map_whole() -> Option<Range<usize>> {
    if sys::is_limited(sys::RLIMIT_AS) || sys::is_limited(sys::RLIMIT_DATA) {
        return None;
    }
    let stack = map(0, SIZE)?;
    // SAFETY: the mapping is fresh.
    unsafe { sys::mprotect(stack.start, GUARD, sys::PROT_NONE) };
    advise_huge_pages(stack.start..stack.end - SHALLOW);
    Some(stack.start + GUARD..stack.end)
}

/// The top of a stack that [`grow`] extends. Nothing reserves the room below it, so it is put
/// far from where the kernel puts other mappings, of which `neighbourhood` is one.
fn map_first_step(neighbourhood: usize) -> Option<Range<usize>> {
    map((neighbourhood / 2).next_multiple_of(STEP), STEP)
}

/// Extends the stack down to `address`, and says whether there was room.
fn grow(address: usize) -> bool {
    let start = address - address % STEP;
    let Some(added) = map(start, BOTTOM.get() - start) else { return false };
    BOTTOM.set(start);
    if TOP.get() - start > SHALLOW {
        advise_huge_pages(added);
    }
    true
}

/// Fresh memory at `address`, or anywhere if that is 0.
fn map(address: usize, size: usize) -> Option<Range<usize>> {
    // SAFETY: an anonymous mapping whose address is only a hint disturbs nothing.
    let start = unsafe { sys::mmap(address, size, sys::PROT_READ_WRITE, sys::MAP_PRIVATE_ANONYMOUS_NORESERVE, -1, 0) };
    (start != sys::MAP_FAILED && (address == 0 || start == address)).then(|| start..start + size)
}

fn advise_huge_pages(range: Range<usize>) {
    // SAFETY: this advice changes no contents.
    unsafe { sys::madvise(range.start, range.len(), sys::MADV_HUGEPAGE) };
}

extern "C" fn on_fault(_: c_int, fault: &sys::SignalInfo, _: *mut c_void) {
    let (limit, errno) = (TOP.get() - SIZE, sys::errno());
    if !(limit..BOTTOM.get()).contains(&fault.address) {
        failure::memory_error(format_args!("invalid memory access at {:#x}", fault.address))
    }
    let is_allowed = fault.address >= limit + GUARD;
    if !is_allowed || !grow(fault.address) {
        failure::stack_overflow(is_allowed)
    }
    sys::set_errno(errno);
}

/// The address of a saved frame pointer, which a return address follows.
#[derive(Clone, Copy)]
pub(crate) struct Frame(usize);

impl Frame {
    /// The innermost frame on the program's stack. In a signal handler, that was interrupted.
    #[inline(never)]
    pub(crate) fn innermost() -> Option<Self> {
        let mut address: usize;
        // SAFETY: this only reads the frame pointer.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            asm!("mov {}, rbp", out(reg) address, options(nomem, nostack));
            #[cfg(target_arch = "aarch64")]
            asm!("mov {}, x29", out(reg) address, options(nomem, nostack));
        }
        // This function's own frame is about to go, so its caller's is the first that counts.
        let own = address;
        while address.abs_diff(own) < SIGNAL_STACK && address.is_multiple_of(WORD) {
            // SAFETY: the runtime keeps frame pointers, and this one is near that of a live frame.
            let caller = unsafe { *(address as *const usize) };
            if let Some(frame) = Self::at(caller) {
                return Some(frame);
            }
            address = if caller > address { caller } else { break };
        }
        None
    }

    /// Every address at the far end of a full stack that might be a frame, innermost first.
    pub(crate) fn deepest_candidates() -> impl Iterator<Item = Self> {
        (BOTTOM.get()..BOTTOM.get() + GUARD).step_by(WORD).filter_map(Self::at)
    }

    fn at(address: usize) -> Option<Self> {
        let inside = address >= BOTTOM.get() && address < TOP.get().saturating_sub(WORD);
        (inside && address.is_multiple_of(WORD)).then_some(Self(address))
    }

    pub(crate) fn return_address(self) -> usize {
        // SAFETY: `at` saw that both words are in the stack.
        unsafe { *((self.0 + WORD) as *const usize) }
    }

    /// The word that starts `depth` bytes below the frame pointer.
    pub(crate) fn word_below(self, depth: usize) -> Option<usize> {
        // SAFETY: `at` saw that the word is in the stack.
        Self::at(self.0.checked_sub(depth)?).map(|word| unsafe { *(word.0 as *const usize) })
    }

    /// This frame and those of its callers.
    pub(crate) fn outwards(self) -> impl Iterator<Item = Self> + Clone {
        // SAFETY: `at` saw that the word is in the stack.
        let caller = |frame: &Self| Self::at(unsafe { *(frame.0 as *const usize) }).filter(|next| next.0 > frame.0);
        iter::successors(Some(self), caller)
    }
}
