//! One key's history, reduced to numbers.

use crate::table::Numbering;

/// A state of the model, by number.
pub(super) type StateId = u32;

/// An operation of the model, by number.
pub(super) type OpId = u32;

/// The index of an event.
pub(super) type Time = u32;

/// The number of the model's initial state.
pub(super) const INIT: StateId = 0;

/// The deadline of a crashed call.
pub(super) const NEVER: Time = Time::MAX;

/// An operation's [`Shape`](crate::Shape), in numbers. Calls with equal actions differ only in their times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Action {
    Read(StateId),
    Write(StateId),
    /// The two states differ: a cas that changes nothing is a read.
    Cas(StateId, StateId),
    Query(OpId),
    Update(OpId),
}

impl Action {
    /// The only state in which it is legal, if that is known.
    pub fn needs(self) -> Option<StateId> {
        if let Action::Read(state) | Action::Cas(state, _) = self { Some(state) } else { None }
    }

    /// The state that it puts in place, if that is known.
    pub fn stores(self) -> Option<StateId> {
        if let Action::Write(state) | Action::Cas(_, state) = self { Some(state) } else { None }
    }

    pub fn is_read_only(self) -> bool {
        matches!(self, Action::Read(_) | Action::Query(_))
    }

    pub fn is_write(self) -> bool {
        matches!(self, Action::Write(_))
    }
}

/// An action that can take effect between two times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Call {
    pub action: Action,
    pub invoked: Time,
    pub deadline: Time,
    /// Whether it has to. A crashed call never does, and explaining a violation lets off others too.
    pub required: bool,
}

/// Is there a legal order, from one of `starts`, of all the required calls and any of the others?
#[derive(Clone, Debug)]
pub(super) struct Problem {
    pub starts: Vec<StateId>,
    pub calls: Vec<Call>,
    /// Every state in `starts` and `calls` is below this.
    pub states: usize,
}

/// The answer to a [`Problem`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Answer {
    Linearisable,
    /// The calls due by this time are already impossible.
    RefutedBy(Time),
}

impl Problem {
    /// Whether every call is a read, a write or a cas.
    pub fn is_register(&self) -> bool {
        self.calls.iter().all(|call| !matches!(call.action, Action::Query(_) | Action::Update(_)))
    }

    /// The problem as it stood at `time`, when the calls still open had no need to take effect yet.
    pub fn up_to(&self, time: Time) -> Problem {
        let begun = self.calls.iter().filter(|call| call.invoked <= time);
        let calls = begun.map(|&call| Call { required: call.required && call.deadline <= time, ..call });
        Problem { starts: self.starts.clone(), calls: calls.collect(), states: self.states }
    }

    /// The calls that end after `cut`, from the initial state or any of `starts`. Those open at the cut are let off.
    pub fn after(&self, cut: Time, starts: impl IntoIterator<Item = StateId>) -> Problem {
        let later = self.calls.iter().filter(|call| call.deadline > cut);
        let calls = later.map(|&call| Call { required: call.required && call.invoked > cut, ..call });
        let starts: Numbering<StateId> = starts.into_iter().chain([INIT]).collect();
        let states: usize = starts.iter().fold(self.states, |states, &start| states.max(start as usize + 1));
        Problem { starts: starts.into_iter().collect(), calls: calls.collect(), states }
    }

    /// The states that calls which end after `cut` need.
    pub fn needed_after(&self, cut: Time) -> impl Iterator<Item = StateId> {
        self.calls.iter().filter(move |call| call.deadline > cut).filter_map(|call| call.action.needs())
    }

    /// A register's problem after `cut`, whatever came before. If that is refuted, so is the whole.
    ///
    /// It may start with any value stored before. One that nothing needs is left out, as any other is as good.
    pub fn register_after(&self, cut: Time) -> Problem {
        let mut stored: Vec<bool> = vec![false; self.states];
        let earlier = self.calls.iter().filter(|call| call.deadline <= cut).filter_map(|call| call.action.stores());
        earlier.chain(self.starts.iter().copied()).for_each(|value| stored[value as usize] = true);
        self.after(cut, self.needed_after(cut).filter(|&value| stored[value as usize]))
    }

    /// Times ever further before the call due at `deadline` began: 4 deadlines back, then 16, and so on.
    pub fn cuts_before(&self, deadline: Time) -> impl Iterator<Item = Time> + use<> {
        let invoked: Time = self.calls.iter().find(|call| call.deadline == deadline).map_or(0, |call| call.invoked);
        let mut earlier: Vec<Time> = self.deadlines();
        earlier.retain(|&deadline| deadline < invoked);
        (1..).map_while(move |power| earlier.iter().nth_back(4_usize.pow(power)).copied())
    }

    /// The likeliest source of `value` at `time`: the last call to store it that did not crash, if there is one.
    pub fn source(&self, value: StateId, time: Time) -> Option<Call> {
        let stores = self.calls.iter().filter(|call| call.action.stores() == Some(value) && call.invoked < time);
        stores.max_by_key(|call| (call.deadline != NEVER, call.invoked)).copied()
    }

    /// The deadlines of the required calls, ascending.
    pub fn deadlines(&self) -> Vec<Time> {
        let mut deadlines: Vec<Time> =
            self.calls.iter().filter(|call| call.required).map(|call| call.deadline).collect();
        deadlines.sort_unstable();
        deadlines
    }
}
