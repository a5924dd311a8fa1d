//! Sequential specifications.

use std::fmt::Debug;
use std::hash::Hash;

use crate::Operation;

/// How an object behaves when its operations happen one at a time.
///
/// Three methods make a model. The others make the search faster, its report clearer, or its reading stricter.
///
/// ```
/// use faultline_checkers::{Budget, Checker, Event, EventType, History, Linearisable, Model, Operation, Outcome, Process};
///
/// struct Counter;
///
/// #[derive(Clone, PartialEq, Eq, Hash)]
/// enum Op {
///     Increment,
///     Read(i64),
/// }
///
/// impl Model for Counter {
///     type State = i64;
///     type Op = Op;
///
///     fn init(&self) -> i64 {
///         0
///     }
///
///     fn parse(&self, operation: &Operation) -> Result<Option<Op>, String> {
///         match (operation.f, operation.outcome) {
///             ("increment", Outcome::Ok(_) | Outcome::Info) => Ok(Some(Op::Increment)),
///             ("read", Outcome::Ok(count)) => Ok(Some(Op::Read(count.as_int().ok_or("not a count")?))),
///             ("increment" | "read", _) => Ok(None),
///             _ => Err(operation.unknown_to("a counter")),
///         }
///     }
///
///     fn step(&self, &count: &i64, op: &Op) -> Option<i64> {
///         match *op {
///             Op::Increment => Some(count + 1),
///             Op::Read(found) => (found == count).then_some(count),
///         }
///     }
/// }
///
/// let history: History = [
///     Event::new(Process::Client(0), EventType::Invoke, "read", ()),
///     Event::new(Process::Client(0), EventType::Ok, "read", 1),
/// ]
/// .into_iter()
/// .collect();
/// let verdict = Linearisable::new(Counter).check(&history, &Budget::steps(1_000))?;
/// assert_eq!(verdict.name(), "invalid");
/// # Ok::<(), faultline_checkers::CheckError>(())
/// ```
pub trait Model: Send + Sync + Sized {
    /// What the object holds.
    type State: Clone + Eq + Hash + Debug + Send;
    /// An operation together with its result, in the form that [`Model::step`] wants.
    type Op: Clone + Eq + Hash + Send;

    /// The state before any operation.
    fn init(&self) -> Self::State;

    /// Translates an operation. `None` drops one that says nothing, such as a failure or a crashed read.
    ///
    /// An operation that ended in [`Outcome::Info`](crate::Outcome::Info) has no result, so its `Op` must accept any.
    fn parse(&self, operation: &Operation<'_>) -> Result<Option<Self::Op>, String>;

    /// The state after `op`, or `None` if `op` could not have had its result in `state`.
    fn step(&self, state: &Self::State, op: &Self::Op) -> Option<Self::State>;

    /// What the search may assume about `op`. It must agree with [`Model::step`] in every state.
    fn shape<'a>(&self, _op: &'a Self::Op) -> Shape<'a, Self::State> {
        Shape::Update
    }

    /// Whether a successful `f` is expected to complete with the value that it was invoked with, as a write is.
    ///
    /// If one does not, the history is checked by each of the two values. See [`Trust`](crate::Trust).
    fn echoes(&self, _f: &str) -> bool {
        false
    }

    /// A model with fewer states, which gives the same verdicts on operations whose shapes name only `named`.
    fn narrow(&self, _named: &[&Self::State]) -> Option<Self> {
        None
    }

    /// A state, as a violation's summary shows it.
    fn show(&self, state: &Self::State) -> String {
        format!("{state:?}")
    }
}

/// What an operation needs and does, as far as that is simple. The more a model tells, the less is searched.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape<'a, S> {
    /// Legal in this state alone, and changes nothing.
    Read(&'a S),
    /// Legal in every state, and leaves this one.
    Write(&'a S),
    /// Legal in the first state alone, and leaves the second.
    Cas(&'a S, &'a S),
    /// Changes nothing, in whichever states it is legal.
    Query,
    /// Anything at all.
    Update,
}
