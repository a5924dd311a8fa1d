//! How many crashed calls of each kind an order has used.

use std::rc::Rc;

/// A multiset of kinds of crashed call. Cloning is cheap, as most steps of a search spend nothing.
#[derive(Clone, Default)]
pub(super) struct Spent(Option<Rc<Counts>>);

struct Counts {
    total: u32,
    /// Each kind and how often it was used, in order of kind.
    by_kind: Vec<(u32, u32)>,
}

impl Spent {
    fn new(by_kind: Vec<(u32, u32)>) -> Spent {
        Spent(Some(Rc::new(Counts { total: by_kind.iter().map(|&(_, count)| count).sum(), by_kind })))
    }

    fn by_kind(&self) -> &[(u32, u32)] {
        self.0.as_ref().map_or(&[], |counts| &counts.by_kind)
    }

    fn position(&self, kind: u32) -> Result<usize, usize> {
        self.by_kind().binary_search_by_key(&kind, |&(kind, _)| kind)
    }

    pub fn total(&self) -> u32 {
        self.0.as_ref().map_or(0, |counts| counts.total)
    }

    pub fn kinds(&self) -> usize {
        self.by_kind().len()
    }

    pub fn count(&self, kind: u32) -> u32 {
        self.position(kind).map_or(0, |position| self.by_kind()[position].1)
    }

    pub fn and_one(&self, kind: u32) -> Spent {
        let mut by_kind: Vec<(u32, u32)> = Vec::with_capacity(self.kinds() + 1);
        by_kind.extend_from_slice(self.by_kind());
        match self.position(kind) {
            Ok(position) => by_kind[position].1 += 1,
            Err(position) => by_kind.insert(position, (kind, 1)),
        }
        Spent::new(by_kind)
    }

    #[inline]
    pub fn is_subset(&self, of: &Spent) -> bool {
        let (Some(small), Some(large)) = (&self.0, &of.0) else { return self.total() == 0 };
        let mut rest = large.by_kind.iter();
        let is_covered = |&(kind, count): &(u32, u32)| {
            rest.find(|other| other.0 >= kind).is_some_and(|other| other.0 == kind && other.1 >= count)
        };
        Rc::ptr_eq(small, large) || (small.total <= large.total && small.by_kind.iter().all(is_covered))
    }

    /// What both have spent.
    pub fn intersection(&self, other: &Spent) -> Spent {
        let common = self.by_kind().iter().map(|&(kind, count)| (kind, count.min(other.count(kind))));
        Spent::new(common.filter(|&(_, count)| count > 0).collect())
    }

    /// The memory it takes if nothing shares it.
    pub fn heap_bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |counts| 2 * size_of::<Counts>() + size_of_val(&counts.by_kind[..]))
    }
}
