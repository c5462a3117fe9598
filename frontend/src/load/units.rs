//! Who sees whose declarations.
//!
//! The user's files form one unit. Each library adds two, its header and its source, so that what
//! the source defines or uses for itself never clashes with the user's names.

use rustc_hash::FxHashMap;

use crate::ir::Provenance;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct UnitId(usize);

impl UnitId {
    pub const USER: Self = Self(0);
}

/// Where a declaration stands in the order of the whole program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    pub unit: UnitId,
    /// The file's position in loading order.
    pub part: usize,
    pub item: usize,
}

impl Site {
    /// The same unit, after every declaration.
    pub fn at_end(self) -> Self {
        Self { part: usize::MAX, ..self }
    }

    pub fn order(self) -> (usize, usize) {
        (self.part, self.item)
    }
}

/// How a declaration comes to be seen. Where two have one name, the lesser wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    Own,
    /// Through `#use`, directly or from header to header.
    Used,
    /// cc0 has a single namespace, so programs may lean on what a library loaded for itself. Such
    /// a name can be used, but can also be declared afresh.
    Leaked,
}

struct Unit {
    provenance: Provenance,
    /// The headers that it uses, and from which part on.
    uses: FxHashMap<UnitId, usize>,
    leaks: bool,
}

pub struct Units(Vec<Unit>);

impl Units {
    pub fn new() -> Self {
        let mut units = Self(Vec::new());
        units.add(Provenance::User);
        units
    }

    pub fn add(&mut self, provenance: Provenance) -> UnitId {
        self.0.push(Unit { provenance, uses: FxHashMap::default(), leaks: provenance != Provenance::Standard });
        UnitId(self.0.len() - 1)
    }

    pub fn provenance(&self, unit: UnitId) -> Provenance {
        self.0[unit.0].provenance
    }

    /// Lets `user` see `header` from `part` on, and all that it uses. What one standard library
    /// needs of another stays between them.
    pub fn link(&mut self, user: UnitId, header: UnitId, part: usize) {
        let is_standard = |unit| self.provenance(unit) == Provenance::Standard;
        let mut reached = vec![header];
        if is_standard(user) || !is_standard(header) {
            reached.extend(self.0[header.0].uses.keys());
        }
        for unit in reached {
            self.0[user.0].uses.entry(unit).or_insert(part);
        }
    }

    /// Leaks the headers that `unit` uses.
    pub fn leak_uses(&mut self, unit: UnitId) {
        for used in self.0[unit.0].uses.keys().copied().collect::<Vec<_>>() {
            self.0[used.0].leaks = true;
        }
    }

    /// How the declaration at `declared` is seen from `from`, if it is.
    pub fn reach(&self, declared: Site, from: Site) -> Option<Reach> {
        let viewer = &self.0[from.unit.0];
        if declared.order() > from.order() {
            None
        } else if declared.unit == from.unit {
            Some(Reach::Own)
        } else if viewer.uses.get(&declared.unit).is_some_and(|&part| part <= from.part) {
            Some(Reach::Used)
        } else {
            let leaked = self.0[declared.unit.0].leaks || viewer.provenance == Provenance::Library;
            (leaked && viewer.provenance != Provenance::Standard).then_some(Reach::Leaked)
        }
    }
}
