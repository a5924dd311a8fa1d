//! Many short lists, without an allocation or a `Vec` for each.

use std::ops::{Index, IndexMut};

use super::observed::Id;

/// A list of items for each number up to some count.
pub(super) struct Groups<T> {
    starts: Vec<Id>,
    items: Vec<T>,
}

impl<T: Copy + Default> Groups<T> {
    /// Puts each of `members` in the group that it names. Within a group, they keep their order.
    pub fn of(count: usize, members: impl Iterator<Item = (Id, T)> + Clone) -> Groups<T> {
        // Shifted by one, each group's start moves to its end as it is filled, and is then the next group's start.
        let mut starts = vec![0; count + 2];
        members.clone().for_each(|(group, _)| starts[group as usize + 2] += 1);
        (1..starts.len()).for_each(|group| starts[group] += starts[group - 1]);
        let mut items = vec![T::default(); starts.pop().unwrap_or(0) as usize];
        members.for_each(|(group, item)| {
            let next = &mut starts[group as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        Groups { starts, items }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of items in all.
    pub fn total(&self) -> usize {
        self.items.len()
    }
}

impl<T> Index<Id> for Groups<T> {
    type Output = [T];

    fn index(&self, group: Id) -> &[T] {
        &self.items[self.starts[group as usize] as usize..self.starts[group as usize + 1] as usize]
    }
}

/// A list that can change for each number up to some count, where most stay empty.
pub(super) struct Sparse<T> {
    /// The position of each number's list. Those that have none share the first, which is empty.
    positions: Vec<Id>,
    lists: Vec<Vec<T>>,
}

impl<T> Sparse<T> {
    pub fn new(count: usize) -> Sparse<T> {
        Sparse { positions: vec![0; count], lists: vec![Vec::new()] }
    }
}

impl<T> Index<Id> for Sparse<T> {
    type Output = Vec<T>;

    fn index(&self, number: Id) -> &Vec<T> {
        &self.lists[self.positions[number as usize] as usize]
    }
}

impl<T> IndexMut<Id> for Sparse<T> {
    fn index_mut(&mut self, number: Id) -> &mut Vec<T> {
        let position = &mut self.positions[number as usize];
        if *position == 0 {
            *position = self.lists.len() as Id;
            self.lists.push(Vec::new());
        }
        &mut self.lists[*position as usize]
    }
}
