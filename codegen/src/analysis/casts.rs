//! The numbers by which a run knows C1's tags and function pointers.
//!
//! An object of a type that is ever cast to `void*` starts with that type's number, so a cast
//! changes no bit and allocates nothing. A function pointer is the function's number. Cast to
//! `void*`, it becomes the address of a static pair: the type's number, then the function's.

use gc0_frontend::ir::{Expr, ExprKind, FunctionId, Node, Program, Provenance, Type};
use gc0_runtime::abi::IMAGE_TYPE;
use rustc_hash::FxHashMap;

/// The size of such a pair.
pub const PAIR: usize = 8;

/// All numbers start at 1.
#[derive(Default)]
pub struct Casts {
    /// By the type that is pointed to.
    tags: FxHashMap<Type, u32>,
    functions: FxHashMap<FunctionId, u32>,
    /// The numbers of the tags that are function types.
    function_tags: Vec<u32>,
}

impl Casts {
    pub fn new(program: &Program) -> Self {
        let mut casts = Self::default();
        super::each_node(program, &mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Address(function), .. }) => {
                let next = casts.functions.len() as u32 + 1;
                casts.functions.entry(*function).or_insert(next);
            }
            Node::Expr(Expr { kind: ExprKind::Tag(pointer), .. }) => {
                if let Type::Pointer(target) = &pointer.ty
                    && !casts.tags.contains_key(target)
                {
                    let next = if is_image(program, target) { IMAGE_TYPE } else { casts.tags.len() as u32 + 1 };
                    casts.tags.insert(Type::clone(target), next);
                    casts.function_tags.extend(matches!(**target, Type::Function(_)).then_some(next));
                }
            }
            _ => {}
        });
        casts
    }

    /// The tag of a pointer to `target`, if any is ever cast to `void*`.
    pub fn tag(&self, target: &Type) -> Option<u32> {
        self.tags.get(target).copied()
    }

    pub fn function(&self, id: FunctionId) -> u32 {
        self.functions[&id]
    }

    pub fn functions(&self) -> impl Iterator<Item = (FunctionId, u32)> {
        self.functions.iter().map(|(&id, &number)| (id, number))
    }

    /// The table of pairs: a row for each function type, in which NULL has an unused column.
    pub fn pairs(&self) -> Vec<u8> {
        let row = |&tag: &u32| (0..=self.functions.len() as u32).flat_map(move |function| [tag, function]);
        self.function_tags.iter().flat_map(row).flat_map(u32::to_ne_bytes).collect()
    }

    /// Where the row for pointers to `target` starts, if that is a function type.
    pub fn row(&self, target: &Type) -> Option<usize> {
        let row = self.function_tags.binary_search(&self.tag(target)?).ok()?;
        Some(row * (self.functions.len() + 1) * PAIR)
    }
}

/// Images are the only objects that the runtime allocates itself.
fn is_image(program: &Program, ty: &Type) -> bool {
    matches!(ty, Type::Struct(id) if program[*id].provenance == Provenance::Standard && program[*id].name == "image")
}
