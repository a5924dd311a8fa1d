//! A model whose states and operations are numbered, and whose steps are remembered.

use std::hash::{Hash, Hasher};

use super::problem::{Action, OpId, StateId};
use crate::table::{Numbering, Table};
use crate::{Model, Shape};

/// What the search needs of a model. It hides the model's types, so the search is compiled once.
pub(super) trait Transitions {
    fn step(&mut self, state: StateId, op: OpId) -> Option<StateId>;

    /// The number of states numbered so far.
    fn states(&self) -> usize;

    /// Frees what a search has left behind: every step, and every state but the first `states`.
    fn forget(&mut self, states: usize);

    /// Roughly the memory that [`Transitions::forget`] would free.
    fn bytes(&self) -> usize;
}

pub(super) struct Machine<'a, M: Model> {
    model: &'a M,
    narrowed: Option<M>,
    states: Numbering<M::State>,
    ops: Numbering<M::Op>,
    steps: Table<(StateId, OpId), Option<StateId>>,
    bytes: usize,
}

impl<'a, M: Model> Machine<'a, M> {
    /// A table's entry with its hash and its index, doubled for the room that a table keeps spare.
    const BYTES_PER_ENTRY: usize = 80;

    pub fn new(model: &'a M) -> Machine<'a, M> {
        let states: Numbering<M::State> = Numbering::from_iter([model.init()]);
        Machine { model, narrowed: None, states, ops: Numbering::default(), steps: Table::default(), bytes: 0 }
    }

    pub fn action(&mut self, op: M::Op) -> Action {
        match self.model.shape(&op) {
            Shape::Read(state) => Action::Read(self.number(state)),
            Shape::Write(state) => Action::Write(self.number(state)),
            Shape::Cas(from, to) if from == to => Action::Read(self.number(from)),
            Shape::Cas(from, to) => Action::Cas(self.number(from), self.number(to)),
            Shape::Query => Action::Query(self.ops.insert_full(op).0 as OpId),
            Shape::Update => Action::Update(self.ops.insert_full(op).0 as OpId),
        }
    }

    fn number(&mut self, state: &M::State) -> StateId {
        self.states.get_index_of(state).unwrap_or_else(|| self.states.insert_full(state.clone()).0) as StateId
    }

    /// Lets the model merge states, once every action is known.
    pub fn narrow(&mut self) {
        if !self.ops.is_empty() {
            self.narrowed = self.model.narrow(&self.states.iter().collect::<Vec<&M::State>>());
        }
    }

    pub fn show(&self, state: StateId) -> String {
        self.model.show(&self.states[state as usize])
    }

    /// Shows the state that `actions` lead to, in the model before it was narrowed.
    pub fn show_after(&self, actions: &[Action]) -> Option<String> {
        let last: M::State = actions.iter().try_fold(self.model.init(), |state, &action| match action {
            Action::Read(next) | Action::Write(next) | Action::Cas(_, next) => Some(self.states[next as usize].clone()),
            Action::Query(op) | Action::Update(op) => self.model.step(&state, &self.ops[op as usize]),
        })?;
        Some(self.model.show(&last))
    }
}

impl<M: Model> Transitions for Machine<'_, M> {
    fn step(&mut self, state: StateId, op: OpId) -> Option<StateId> {
        *self.steps.entry((state, op)).or_insert_with(|| {
            self.bytes += Self::BYTES_PER_ENTRY;
            let model: &M = self.narrowed.as_ref().unwrap_or(self.model);
            let next: M::State = model.step(&self.states[state as usize], &self.ops[op as usize])?;
            let (number, is_new): (usize, bool) = self.states.insert_full(next);
            if is_new {
                self.bytes += Self::BYTES_PER_ENTRY + 2 * size_of::<M::State>() + weigh(&self.states[number]);
            }
            Some(number as StateId)
        })
    }

    fn states(&self) -> usize {
        self.states.len()
    }

    fn forget(&mut self, states: usize) {
        if self.bytes > 0 {
            self.states.truncate(states);
            self.states.shrink_to_fit();
            self.steps = Table::default();
            self.bytes = 0;
        }
    }

    fn bytes(&self) -> usize {
        self.bytes
    }
}

/// Guesses the heap memory of a value from the bytes that it hashes, which spares models a method for it.
fn weigh(value: &impl Hash) -> usize {
    struct Scales(u64);

    impl Hasher for Scales {
        fn write(&mut self, bytes: &[u8]) {
            self.0 += bytes.len() as u64;
        }

        fn finish(&self) -> u64 {
            self.0
        }
    }

    let mut scales: Scales = Scales(0);
    value.hash(&mut scales);
    2 * scales.finish() as usize
}
