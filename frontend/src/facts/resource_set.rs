//! Sets of resources.

use crate::ir::ResourceId;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ResourceSet {
    everything: bool,
    /// Sorted. Most sets have a handful of members, however many resources the program has.
    members: Vec<ResourceId>,
}

impl ResourceSet {
    pub fn everything() -> Self {
        Self { everything: true, members: Vec::new() }
    }

    pub fn is_everything(&self) -> bool {
        self.everything
    }

    pub fn is_empty(&self) -> bool {
        !self.everything && self.members.is_empty()
    }

    pub fn contains(&self, resource: ResourceId) -> bool {
        self.everything || self.members.binary_search(&resource).is_ok()
    }

    /// The members, or none if the set is [`everything`](Self::everything).
    pub fn listed(&self) -> &[ResourceId] {
        &self.members
    }

    pub fn insert(&mut self, resource: ResourceId) {
        if let (false, Err(at)) = (self.everything, self.members.binary_search(&resource)) {
            self.members.insert(at, resource);
        }
    }

    /// Adds the members of `other`, and tells whether any was new.
    pub fn add(&mut self, other: &Self) -> bool {
        if other.everything {
            return !std::mem::replace(self, Self::everything()).everything;
        }
        let before = self.members.len();
        other.members.iter().for_each(|&resource| self.insert(resource));
        self.members.len() > before
    }

    pub fn intersects(&self, other: &Self) -> bool {
        if self.everything { !other.is_empty() } else { self.members.iter().any(|&member| other.contains(member)) }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        if self.everything {
            return other.clone();
        }
        self.members.iter().copied().filter(|&member| other.contains(member)).collect()
    }
}

impl FromIterator<ResourceId> for ResourceSet {
    fn from_iter<I: IntoIterator<Item = ResourceId>>(resources: I) -> Self {
        let mut set = Self::default();
        resources.into_iter().for_each(|resource| set.insert(resource));
        set
    }
}
