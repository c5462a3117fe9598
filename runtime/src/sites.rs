//! The table in which generated code describes its calls, and the counters of a counting build.

use core::ffi::CStr;
use core::slice;

use crate::abi::{COUNTS_VARIABLE, Header, Site, Text};
use crate::stack::Frame;
use crate::sys;

unsafe extern "C" {
    /// Checks the precondition of C0's `main`, and calls it. It is the first generated function.
    pub(crate) safe fn gc0_start() -> i32;
    safe static gc0_sites: Header;
    /// The word before the counters.
    static mut gc0_counts: u64;
}

/// The call that `frame` returns to, if that is in generated code.
pub(crate) fn find(frame: Frame) -> Option<&'static Site> {
    // SAFETY: the code generator puts that many sites after the header.
    let sites =
        unsafe { slice::from_raw_parts((&raw const gc0_sites).add(1).cast::<Site>(), gc0_sites.sites as usize) };
    let offset = u32::try_from(frame.return_address().checked_sub(gc0_start as *const () as usize)?).ok()?;
    sites.get(sites.partition_point(|site| site.end < offset)).filter(|site| site.start < offset)
}

/// The calls in generated code that are waiting for `frame`, innermost first.
pub(crate) fn above(frame: Option<Frame>) -> impl Iterator<Item = &'static Site> + Clone {
    frame.into_iter().flat_map(Frame::outwards).filter_map(find)
}

pub(crate) fn text(offset: Text) -> &'static str {
    // SAFETY: offsets come from sites, and lead to UTF-8 that ends with a NUL.
    unsafe {
        str::from_utf8_unchecked(CStr::from_ptr((&raw const gc0_sites).byte_add(offset as usize).cast()).to_bytes())
    }
}

/// In a counting build, writes the counters to the file that the environment names.
pub(crate) fn save_counts() {
    let Some(words) = gc0_sites.counts.checked_sub(1) else { return };
    let Some(path) = sys::variable(COUNTS_VARIABLE) else { return };
    // SAFETY: the path is a C string, and the header gives the counters' length.
    unsafe {
        let counts =
            slice::from_raw_parts((&raw const gc0_counts).add(1).cast::<u8>(), words as usize * size_of::<u64>());
        match sys::creat(path.as_ptr(), 0o666) {
            -1 => sys::write_all(sys::STDERR, b"warning: cannot write the file that GC0_COUNTS names\n"),
            file => sys::write_all(file, counts),
        }
    }
}
