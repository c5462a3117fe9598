//! What generated code and the runtime agree on about records. `docs/runtime.md` describes them.

/// The most words that a record's key and results may take together.
pub const PAYLOAD: usize = 10;
/// The most variables that a counting loop may change, besides its index.
pub const SUMS: usize = 4;
/// Each kind has its own copies of the functions that it calls, so their number is bounded.
pub const MOST_KINDS: usize = 128;
/// The class of the lists of a record's users. The others tell the words of shapes apart.
pub const USERS: u8 = 0;
/// The number of addresses that `gc0_prefetch` takes.
pub const FETCHED_AT_ONCE: usize = 5;
/// A position that no loop reaches.
pub const NEVER: i64 = 1 << 40;

/// What `gc0_begin_record` gives if a record has answered. The results are then in the exchange.
pub const ANSWERED: u64 = u64::MAX;
/// What it gives if the check is to be made without records.
pub const DECLINED: u64 = 0;

/// The low bit of a cell's second word tells that the cell is a record's. The rest is the record's number.
pub const RECORD_CELL: usize = 1;

/// The states from `Running` on are *live*: a change to what the record has read must reach it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum State {
    Spoilt,
    /// Spoilt while its evaluation goes on.
    Doomed,
    Running,
    /// It gives no answer, but those that used it depend on what it has read.
    Partial,
    /// Its footprint is known, and its tests have not been made.
    Moved,
    Valid,
}

/// The start of a record, which its key and its results follow.
#[repr(C)]
pub struct Header {
    /// A list of readers: the records that have used this one.
    pub users: u32,
    /// The next record of the same anchor or bucket.
    pub sibling: u32,
    /// The steps that a plain check would take, and while it runs those before it.
    /// For a counting loop, the number of its table.
    pub weight: u32,
    pub kind: u16,
    pub state: State,
    /// Always 0, so that one load gives the kind and the state.
    pub padding: u8,
}

/// `gc0_exchange`, through which keys and results pass.
#[repr(C)]
pub struct Exchange {
    /// The key, and then the results. Sums come first among those.
    pub payload: [u64; PAYLOAD],
    /// The owner cell of the record that has just begun.
    pub cell: u64,
    /// In a loop: the reader for the next iterations, the position at which they stop, and
    /// what to pass to the next `gc0_next_block`.
    pub reader: u64,
    pub stop: i64,
    pub session: u64,
    /// What `gc0_next_range` is given besides its arguments.
    pub root: u64,
    pub mark: u64,
}

/// What all records of one predicate, function or loop have in common. It is passed as one word.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Kind {
    /// The number of words in the key. The anchor, if there is one, is the first.
    pub keys: u8,
    pub results: u8,
    pub sums: u8,
    pub flags: u8,
    /// A bit for each word of the payload that may point into the heap.
    pub pointers: u32,
}

impl Kind {
    /// Its records are found through a word in an object, and otherwise through a hash table.
    pub const ANCHORED: u8 = 1;
    pub const PREDICATE: u8 = 2;
    /// Its records are the owner cells of what they claim. The cell is their only result.
    pub const CLAIMS: u8 = 4;
    /// What they claim is owned wherever they are checked.
    pub const ALWAYS_OWNED: u8 = 8;

    pub fn is(self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// For a counting loop, the logarithm of the iterations in a block. It is the upper half of the flags.
    pub fn block_bits(self) -> u8 {
        self.flags >> 4
    }

    pub fn to_word(self) -> u64 {
        let [a, b, c, d] = self.pointers.to_le_bytes();
        u64::from_le_bytes([self.keys, self.results, self.sums, self.flags, a, b, c, d])
    }

    pub fn from_word(word: u64) -> Self {
        let [keys, results, sums, flags, ..] = word.to_le_bytes();
        Self { keys, results, sums, flags, pointers: (word >> 32) as u32 }
    }
}

/// What is asked of `gc0_begin_record`, in one word: all of a [`Kind`] but its pointers, and its number.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Request(pub u64);

impl Request {
    /// Only the footprint is wanted of an instance that is known to hold.
    pub fn new(number: u16, kind: Kind, is_footprint_only: bool) -> Self {
        Self(Kind { pointers: u32::from(is_footprint_only) << 16 | u32::from(number), ..kind }.to_word())
    }

    pub fn kind(self) -> Kind {
        Kind { pointers: 0, ..Kind::from_word(self.0) }
    }

    pub fn number(self) -> u16 {
        (self.0 >> 32) as u16
    }

    pub fn is_footprint_only(self) -> bool {
        self.0 >> 48 != 0
    }
}
