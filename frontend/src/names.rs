//! Where each name is used and defined, for an editor.

use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NameKind {
    Function,
    Predicate,
    Local,
    Field,
    Struct,
    Typedef,
}

/// One occurrence of a name. A definition counts as a use of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NameUse {
    pub span: Span,
    /// The name in the definition. For a function this is [`crate::ir::Function::name_span`].
    pub definition: Span,
    pub kind: NameKind,
}
