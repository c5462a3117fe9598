//! A record's key: all that its check uses besides the heap, packed into words.

use gc0_frontend::ir::{Local, LocalId, ShapeId, Type};
use gc0_runtime::record_abi::{Kind, PAYLOAD};

use super::{Origin, RecordKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    Local(LocalId),
    Old(usize),
    Result,
    /// The activation's flags, which decide what an iteration tests.
    Flags,
    /// The index from which a loop numbers its iterations, unless it counts up by one.
    Start,
    /// A part of the range of a `\forall` with claims. The runtime fills it in.
    Part,
    /// The copy of a quantifier, since each site has its own duties in it.
    Copy,
    /// The current root, and how often any has been dropped. While both stay the same, no permission leaves.
    Root,
    Drops,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    /// Up to 32 bits.
    Half,
    Number,
    Pointer,
}

pub type Inputs = Vec<(Input, Width)>;

/// Each word has one input, or two of half its width.
pub struct Key {
    pub words: Vec<Vec<Input>>,
}

impl Key {
    pub fn contains(&self, input: Input) -> bool {
        self.words.iter().any(|word| word.contains(&input))
    }
}

impl Width {
    pub fn of(ty: &Type) -> Self {
        match ty {
            Type::Int | Type::Bool | Type::Char | Type::Void => Self::Half,
            Type::Exact => Self::Number,
            Type::String | Type::Null | Type::Pointer(_) | Type::Array(_) | Type::Seq(_) => Self::Pointer,
            Type::Struct(_) | Type::Function(_) => Self::Pointer,
        }
    }
}

pub fn of_owner(is_needed: bool) -> Inputs {
    if is_needed { vec![(Input::Root, Width::Pointer), (Input::Drops, Width::Number)] } else { Vec::new() }
}

pub fn of_params(params: &[Local], needs_owner: bool) -> Inputs {
    let params = (0..).zip(params).map(|(at, param)| (Input::Local(LocalId(at)), Width::of(&param.ty)));
    params.chain(of_owner(needs_owner)).collect()
}

impl RecordKind<'_> {
    /// There is none if the key and the results do not fit a record.
    pub(super) fn new<'t>(
        origin: Origin,
        anchor: Option<(LocalId, ShapeId)>,
        mut inputs: Inputs,
        results: impl IntoIterator<Item = &'t Type>,
        flags: u8,
    ) -> Option<Self> {
        inputs.sort_by_key(|&(input, _)| anchor.is_none_or(|(local, _)| input != Input::Local(local)));
        let (halves, whole): (Inputs, Inputs) = inputs.into_iter().partition(|&(_, width)| width == Width::Half);
        let words = whole.chunks(1).chain(halves.chunks(2));
        let key = Key { words: words.clone().map(|word| word.iter().map(|&(input, _)| input).collect()).collect() };
        let payload: Vec<Width> = words.map(|word| word[0].1).chain(results.into_iter().map(Width::of)).collect();
        if payload.len() > PAYLOAD {
            return None;
        }
        let abi = Kind {
            keys: key.words.len() as u8,
            results: (payload.len() - key.words.len()) as u8,
            sums: 0,
            flags: flags | anchor.map_or(0, |_| Kind::ANCHORED),
            pointers: payload.iter().rev().fold(0, |bits, &width| bits << 1 | u32::from(width == Width::Pointer)),
        };
        Some(Self { origin, key, anchor, outputs: Vec::new(), returns: Vec::new(), form: None, abi })
    }
}
