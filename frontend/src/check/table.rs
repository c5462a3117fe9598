//! A namespace of top-level names.

use rustc_hash::FxHashMap;

use crate::ir::Provenance;
use crate::load::{Reach, Site, Units, is_private};

pub struct Table<'a, T> {
    units: &'a Units,
    /// In the order of declaration. Of two meanings that are equally near, the later hides the earlier.
    meanings: FxHashMap<&'a str, Vec<(Site, T)>>,
}

impl<'a, T> Table<'a, T> {
    pub fn new(units: &'a Units) -> Self {
        Self { units, meanings: FxHashMap::default() }
    }

    pub fn insert(&mut self, name: &'a str, site: Site, meaning: T) {
        self.meanings.entry(name).or_insert_with(|| Vec::with_capacity(1)).push((site, meaning));
    }

    /// What `name` means at `from`.
    pub fn get(&self, name: &str, from: Site) -> Option<&T> {
        self.nearest(name, from).map(|(_, meaning)| meaning)
    }

    /// The meaning that a declaration of `name` at `from` would repeat or clash with.
    pub fn get_binding(&self, name: &str, from: Site) -> Option<&T> {
        self.nearest(name, from).filter(|(reach, _)| *reach != Reach::Leaked).map(|(_, meaning)| meaning)
    }

    /// The meaning in the standard library, whoever can see it.
    pub fn get_standard(&self, name: &str) -> Option<&T> {
        self.meanings.get(name)?.iter().find(|(site, _)| self.is_standard(*site)).map(|(_, meaning)| meaning)
    }

    pub fn visible(&self, from: Site) -> impl Iterator<Item = (&'a str, &T)> {
        self.meanings.keys().filter_map(move |&name| Some((name, self.get(name, from)?)))
    }

    fn nearest(&self, name: &str, from: Site) -> Option<(Reach, &T)> {
        let hides_standard = is_private(name) && !self.is_standard(from);
        let meanings = self.meanings.get(name)?.iter().filter(|(site, _)| !(hides_standard && self.is_standard(*site)));
        meanings
            .rev()
            .filter_map(|(site, meaning)| Some((self.units.reach(*site, from)?, meaning)))
            .min_by_key(|found| found.0)
    }

    fn is_standard(&self, site: Site) -> bool {
        self.units.provenance(site.unit) == Provenance::Standard
    }
}
