//! A list in collected memory, for tables that must keep C0 values alive.

use crate::heap;

/// Newest first. Kept in a static, it makes the collector see the pointers in its items.
pub struct RootedList<T: 'static>(Option<&'static mut Node<T>>);

struct Node<T: 'static> {
    item: T,
    rest: RootedList<T>,
}

impl<T> RootedList<T> {
    pub const EMPTY: Self = Self(None);

    pub fn push(&mut self, item: T) {
        let node = heap::allocate(size_of::<Node<T>>()).cast::<Node<T>>();
        // SAFETY: the memory is fresh, large enough and aligned for any type, and it stays
        // allocated for as long as the list points to it.
        self.0 = Some(unsafe {
            node.write(Node { item, rest: Self(self.0.take()) });
            &mut *node
        });
    }

    pub fn find(&mut self, wanted: impl Fn(&T) -> bool) -> Option<&mut T> {
        self.link_to(wanted).0.as_mut().map(|node| &mut node.item)
    }

    /// Unlinks an item, which is never dropped.
    pub fn remove(&mut self, wanted: impl Fn(&T) -> bool) {
        let link = self.link_to(wanted);
        link.0 = link.0.take().and_then(|node| node.rest.0.take());
    }

    /// The part of the list that starts with the first wanted item, or its empty end.
    fn link_to(&mut self, wanted: impl Fn(&T) -> bool) -> &mut Self {
        let mut link = self;
        while link.0.as_ref().is_some_and(|node| !wanted(&node.item)) {
            link = &mut link.0.as_mut().expect("the loop's guard saw a node").rest;
        }
        link
    }
}
