//! What generated code and the runtime agree on.

/// A string is a pointer to its length, a `u32`. Its bytes and a NUL start at this offset.
pub const STRING_BYTES: usize = 4;

/// An array starts with its length, a `u32`. Its tag, if it has one, is at this offset.
pub const ARRAY_TAG: usize = 8;
/// The size of the header of an array with a tag.
pub const TAGGED_HEADER: usize = 16;

/// What an `image_t` points to starts with this number, which is its tag as a `void*`.
pub const IMAGE_TYPE: u32 = u32::MAX;

/// The collector's unit of size, in bytes.
pub const GRANULE: usize = 16;
/// `gc0_free_lists[n]` links free objects of `n` granules through their first words.
pub const FREE_LISTS: usize = 17;

/// An owner cell is one granule. Its first word is the cell that it forwards to, or itself for a
/// root. That word is 0 while the cell is a suspended mark, whose root is then at this offset.
/// A root that is dropped, or waits for a call or a loop, has a string there that says so.
pub const CELL_HELD: usize = 8;

/// A sequence starts with its length, a `u32`. The address of its first value is at this offset.
pub const SEQUENCE_VALUES: usize = 8;

/// The start of what an array's tag points to while its elements have different owners.
#[repr(C)]
pub struct Window {
    /// [`Self::SPLIT`], where a cell would have the one that it forwards to.
    pub marker: usize,
    /// The cell of the part that was last looked up, and where that lies.
    pub cell: usize,
    pub start: u32,
    pub length: u32,
}

impl Window {
    pub const SPLIT: usize = 1;
}

/// What is tested of some elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Claim {
    Known,
    Owned,
    /// Owned, and not marked yet.
    Separate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Refusal {
    ClaimedTwice = 1,
    NotOwned,
}

/// One evaluation of an `\old` on the heap of its function's entry. It lies on the stack.
#[repr(C)]
pub struct View {
    /// The cell that stands for the permissions of the entry.
    pub root: usize,
    /// How many cells follow the view. Between them, they have those permissions now.
    pub owners: usize,
    /// The rest is the runtime's to fill in.
    pub outer: *mut View,
    pub hidden: core::ops::Range<usize>,
    pub height: usize,
}

/// How many values a failure can leave in `gc0_values` for its message.
pub const SHOWN_VALUES: usize = 12;

/// The environment variable that names the file to which a counting build writes when it ends.
pub const COUNTS_VARIABLE: &str = "GC0_COUNTS";

/// How much of an array the collector scans for pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Scan {
    Nothing,
    Header,
    Everything,
}

/// What reaching a [`Site`] means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Fault {
    /// An ordinary call, which is known only so that call stacks can name it.
    None,
    Check,
    Arithmetic,
    Memory,
    /// A check that has just found a permission missing.
    Permission,
}

/// The first byte of a line of [`Site::values`]: how to print the value. A capital stands for a
/// sequence of such values.
pub mod shown {
    pub const INT: u8 = b'i';
    pub const EXACT: u8 = b'e';
    pub const BOOL: u8 = b'b';
    pub const CHAR: u8 = b'c';
    pub const STRING: u8 = b's';
    pub const POINTER: u8 = b'p';
    pub const ARRAY: u8 = b'a';
}

/// The start of `gc0_sites`. The sites follow, in the order of their addresses, and then texts.
#[repr(C)]
pub struct Header {
    pub sites: u32,
    /// In a counting build, the number of `u64`s in `gc0_counts`, whose first is unused. Else 0.
    pub counts: u32,
}

/// The offset in `gc0_sites` of some UTF-8 that ends with a NUL.
pub type Text = u32;

/// A call instruction in generated code.
#[repr(C)]
pub struct Site {
    /// Its return address is above `start` and at most `end`. Both count from `gc0_start`.
    pub start: u32,
    pub end: u32,
    pub fault: Fault,
    /// 1 in the walk of a predicate or a precondition, whose caller knows why it was needed.
    pub in_walk: u32,
    /// `FILE:LINE:COLUMN`.
    pub place: Text,
    pub source: Text,
    pub problem: Text,
    /// One line for each word of `gc0_values`: a byte from [`shown`], then the value's name.
    pub values: Text,
    /// Lines that say which clause is being checked, and what needs it.
    pub need: Text,
    /// One line for each C0 frame here, innermost first. Inlining makes several.
    pub frames: Text,
    /// One line for each quantifier around here: how far below the frame pointer its variable lies,
    /// in decimal, a space, a byte from [`shown`], and its name.
    pub bound: Text,
}
