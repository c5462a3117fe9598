//! The values of a run.

use std::rc::Rc;
use std::sync::Arc;

use gc0_frontend::ir::{FunctionId, Type};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// An `int`, an exact integer, a `char`, or a `bool` as 0 or 1.
    Int(i64),
    String(Arc<str>),
    /// An object of the heap. `None` is NULL, or the array that a cell starts with.
    Ref(Option<usize>),
    Seq(Rc<[Value]>),
    /// A `void*` that is not NULL: the type that it was cast from, and the pointer.
    Tagged(Rc<(Type, Value)>),
    Function(FunctionId),
}

impl Value {
    pub const NULL: Self = Self::Ref(None);

    pub fn zero(ty: &Type) -> Self {
        match ty {
            Type::String => Self::String("".into()),
            Type::Pointer(_) | Type::Array(_) | Type::Null => Self::NULL,
            _ => Self::Int(0),
        }
    }

    pub fn exact(&self) -> i64 {
        let Self::Int(value) = self else { panic!("{self:?} is not a number") };
        *value
    }

    pub fn int(&self) -> i32 {
        i32::try_from(self.exact()).expect("an exact integer is wrapped before it serves as an int")
    }

    pub fn text(&self) -> &str {
        let Self::String(text) = self else { panic!("{self:?} is not a string") };
        text
    }

    pub fn object(&self) -> Option<usize> {
        let Self::Ref(object) = self else { panic!("{self:?} is not a reference") };
        *object
    }

    pub fn members(&self) -> &[Value] {
        let Self::Seq(members) = self else { panic!("{self:?} is not a sequence") };
        members
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::Int(value.into())
    }
}

impl From<i32> for Value {
    fn from(value: i32) -> Self {
        Self::Int(value.into())
    }
}
