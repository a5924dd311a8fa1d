//! Registers, one per key, checked for linearisability or for convergence.

use std::fmt;

use faultline_checkers::models::CasRegister;
use faultline_checkers::objects::{EventualRegister, FINAL_READ};
use faultline_checkers::{Checker, History, Linearisable, Value};
use faultline_nemesis::{Invalid, Rng};
use serde::{Deserialize, Serialize};

use super::final_reads::{CLOSING_KEY, FinalReads};
use super::{Call, Completion, Consistency, Key, Round, Workload, check_key, check_value};
use crate::data::Setup;

/// How many keys each client reads back in the calm phase.
const CLOSING_READS_MAX: Key = 4;

/// An operation on a register, which starts empty. The reply is what the register held just before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum RegisterOp {
    /// Returns the value.
    Read {
        /// The register.
        key: Key,
    },
    /// Sets the value. Its reply is ignored.
    Write {
        /// The register.
        key: Key,
        /// The new value.
        value: u64,
    },
    /// Sets the value if it is the one expected.
    Cas {
        /// The register.
        key: Key,
        /// The value expected, or none for an empty register.
        from: Option<u64>,
        /// The new value.
        to: u64,
    },
}

impl RegisterOp {
    /// The register that it acts on.
    #[inline]
    pub fn key(self) -> Key {
        match self {
            Self::Read { key } | Self::Write { key, .. } | Self::Cas { key, .. } => key,
        }
    }

    /// Whether it is a read.
    #[inline]
    pub fn is_read(self) -> bool {
        matches!(self, Self::Read { .. })
    }

    /// Performs it on its register, and gives the reply.
    #[inline]
    pub fn apply(self, register: &mut Option<u64>) -> Option<u64> {
        match self {
            Self::Write { value, .. } => register.replace(value),
            Self::Cas { from, to, .. } if from == *register => register.replace(to),
            Self::Read { .. } | Self::Cas { .. } => *register,
        }
    }
}

impl fmt::Debug for RegisterOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Read { key } => write!(f, "read k{key}"),
            Self::Write { key, value } => write!(f, "write k{key} {value}"),
            Self::Cas { key, from, to } => write!(f, "cas k{key} [{} {to}]", Value::from(from)),
        }
    }
}

/// Reads, writes and compare-and-sets. No value is written twice, so every read names the write that it saw.
#[derive(Clone, Debug)]
pub struct Registers<const CAS: bool = true> {
    /// The highest value used.
    highest: u64,
    /// The best guess at each register's value, so that a cas often matches.
    guesses: Vec<Option<u64>>,
    /// Only if the system promises no more than convergence.
    finals: Option<FinalReads>,
}

/// [`Registers`] without compare-and-set.
pub type ReadWriteRegisters = Registers<false>;

impl<const CAS: bool> Workload for Registers<CAS> {
    type Op = RegisterOp;
    type Reply = Option<u64>;

    const OPERATIONS: &'static [&'static str] = if CAS { &["read", "write", "cas"] } else { &["read", "write"] };
    const READ: Option<&'static str> = Some("read");

    fn new(setup: &Setup) -> Self {
        let finals = Some(FinalReads::new(setup)).filter(FinalReads::is_eventual);
        Self { highest: 0, guesses: vec![None; setup.keys() as usize], finals }
    }

    fn generate(&mut self, f: &'static str, key: Key, _rng: &mut Rng) -> RegisterOp {
        let fresh: u64 = self.highest + 1;
        if let Some(finals) = &mut self.finals {
            finals.note_generated(f);
        }
        match f {
            "read" | FINAL_READ => RegisterOp::Read { key },
            "write" => RegisterOp::Write { key, value: fresh },
            _ => RegisterOp::Cas { key, from: self.guesses[key as usize], to: fresh },
        }
    }

    fn invoke(&mut self, op: &RegisterOp) -> Call {
        let (f, value, written): (&'static str, Value, u64) = match *op {
            RegisterOp::Read { .. } => ("read", Value::Nil, 0),
            RegisterOp::Write { value, .. } => ("write", value.into(), value),
            RegisterOp::Cas { from, to, .. } => ("cas", [from, Some(to)].into(), to),
        };
        self.highest = self.highest.max(written);
        op.apply(&mut self.guesses[op.key() as usize]);
        match &mut self.finals {
            Some(finals) => finals.call(f, op.key(), value),
            None => Call { f, key: Some(op.key().into()), value },
        }
    }

    fn complete(&mut self, op: &RegisterOp, reply: Option<u64>) -> Completion {
        match *op {
            RegisterOp::Read { .. } => Completion::Returned(reply.into()),
            RegisterOp::Cas { key, from, to } if from != reply => {
                let guess: &mut Option<u64> = &mut self.guesses[key as usize];
                if *guess == Some(to) {
                    *guess = reply;
                }
                Completion::Mismatch(reply.into())
            }
            RegisterOp::Write { .. } | RegisterOp::Cas { .. } => Completion::Done,
        }
    }

    fn checker(&self) -> Box<dyn Checker> {
        match self.finals {
            Some(_) => Box::new(EventualRegister::default()),
            None => Box::new(Linearisable::new(CasRegister::default())),
        }
    }

    fn validate(&self, op: &RegisterOp) -> Result<(), Invalid> {
        let largest: u64 = match *op {
            RegisterOp::Read { .. } => 0,
            RegisterOp::Write { value, .. } => value,
            RegisterOp::Cas { from, to, .. } => to.max(from.unwrap_or(0)),
        };
        Invalid::unless(CAS || !matches!(op, RegisterOp::Cas { .. }), "this system has no cas")?;
        check_value(largest).and(check_key(op.key(), self.guesses.len() as Key))
    }

    fn admit(setup: &Setup) -> Result<(), Invalid> {
        Consistency::of(setup).admit_for_objects("registers")
    }

    fn has_rounds(&self) -> bool {
        self.finals.is_some()
    }

    fn round(&mut self, history: &History) -> Option<Round> {
        self.finals.as_mut()?.round(history, &EventualRegister::default())
    }

    /// Reads come first, since a write would hide one that was lost.
    fn closing(&self, key: Key) -> Vec<(&'static str, Key)> {
        if self.has_rounds() {
            return vec![("write", CLOSING_KEY)];
        }
        let keys: Key = self.guesses.len() as Key;
        (1..=keys.min(CLOSING_READS_MAX)).map(|gap| ("read", (key + gap) % keys)).chain([("write", key)]).collect()
    }
}
