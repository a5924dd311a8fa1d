//! Traces as a model for TLC.
//!
//! The model's first state chooses a trace, and each step after it is the trace's next. An invariant that always holds
//! prints how far each trace has got, since TLC is content whether or not it gets to the end. Traces are literals,
//! which every version of TLC can read.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_nemesis::{Endpoint, Invalid};

use crate::data::spec::{Taken, Trace, Value};
use crate::data::{SettingValue, Setup};
use crate::system::spec::{Module, OWN_MODULES, Spec};

/// The module for TLC to check, whose configuration has its name.
pub(crate) const MAIN: &str = OWN_MODULES[1];
/// Begins a line that goes on `TRACE, STEP>>`: that trace has come to that step. Both count from 1.
pub(crate) const REACHED: &str = "<<\"faultline reached\", ";
/// Begins a line that goes on `NAME = VALUE"`, in TLA+'s escapes.
pub(crate) const SHOWN: &str = "\"faultline shows ";
/// The variables of the model that say which trace it is on, and which step is next.
pub(crate) const POSITION: [&str; 2] = ["faultline_trace", "faultline_step"];

/// Traces of one size of cluster, and all that TLC needs in order to check them.
pub(crate) struct Model<'a> {
    pub spec: &'a Spec,
    pub traces: &'a [&'a Trace],
    /// The step before which the spec's state is printed, counting from 0.
    pub shown: Option<usize>,
}

impl Model<'_> {
    /// The name and the text of each of its files.
    pub fn files(&self) -> Result<Vec<(String, String)>, Invalid> {
        let modules = self.spec.modules()?;
        let main = self.main(modules[1].name, &variables(&modules));
        let own = [(OWN_MODULES[0], include_str!("Faultline.tla").to_owned()), (MAIN, main)];
        let texts = modules.iter().map(|module| (module.name, module.text.to_owned())).chain(own);
        Ok(texts.map(|(name, text)| (format!("{name}.tla"), text)).chain([self.config()]).collect())
    }

    fn config(&self) -> (String, String) {
        let replicas = self.traces.first().into_iter().flat_map(|trace| trace.setup.replicas());
        let (nodes, own) = (Value::Set(replicas.map(|node| Value::Int(node.0.into())).collect()), &self.spec.config);
        let text = format!(
            "INIT FaultlineInit\nNEXT FaultlineNext\nINVARIANT FaultlineReport\nCONSTANTS Nodes = {nodes} Nil = Nil\n{own}"
        );
        (format!("{MAIN}.cfg"), text)
    }

    /// Every name is prefixed, as TLA+ lets none shadow another. The trace is passed on as a bound name, since an
    /// `INSTANCE` cannot take its constants from a variable.
    fn main(&self, trace_module: &str, variables: &[&str]) -> String {
        let mut pool = Pool::default();
        let traces: Vec<_> = self.traces.iter().map(|trace| pool.trace(trace)).collect();
        let (values, traces, [trace, step]) = (pool.values(), traces.join(",\n"), POSITION);
        let prints: String = variables
            .iter()
            .map(|name| format!("\n        /\\ PrintT({SHOWN}{name} = \" \\o ToString({name}))"))
            .collect();
        let show = self.shown.map(|shown| format!("/\\ {step} = {} =>\n        /\\ TRUE{prints}", shown + 1));
        let show = show.unwrap_or_default();
        format!(
            r"---- MODULE {MAIN} ----
EXTENDS {trace_module}, {OWN}
VARIABLES {trace}, {step}

FaultlineValues == <<
{values}>>

\* This fails if a set or a map holds things that cannot be compared. TLC would otherwise carry on, very slowly.
ASSUME FaultlineValues = FaultlineValues

F_(faultline_action, faultline_who, faultline_time, faultline_args, faultline_state) ==
    [action |-> FaultlineValues[faultline_action],
     node   |-> IF faultline_who >= 0 THEN faultline_who ELSE Nil,
     client |-> IF faultline_who < 0 THEN -1 - faultline_who ELSE Nil,
     time   |-> faultline_time,
     args   |-> FaultlineValues[faultline_args],
     state  |-> FaultlineValues[faultline_state]]

FaultlineTraces == <<
{traces}>>

FaultlineInit ==
    \E faultline_k \in DOMAIN FaultlineTraces :
        /\ {trace} = faultline_k
        /\ {step} = 1
        /\ TraceInit(FaultlineTraces[faultline_k])

FaultlineNext ==
    \E faultline_k \in {{{trace}}}, faultline_i \in {{{step}}} :
        /\ faultline_i <= Len(FaultlineTraces[faultline_k].steps)
        /\ {trace}' = faultline_k
        /\ {step}' = faultline_i + 1
        /\ TraceStep(FaultlineTraces[faultline_k], FaultlineTraces[faultline_k].steps[faultline_i])

FaultlineReport ==
    /\ PrintT({REACHED}{trace}, {step}>>)
    {show}
====
",
            OWN = OWN_MODULES[0]
        )
    }
}

/// The variables of the trace module, and of those that it extends.
fn variables<'a>(modules: &[Module<'a>]) -> Vec<&'a str> {
    let (mut names, mut variables, mut next) = (vec![modules[1].name], Vec::new(), 0);
    while let Some(name) = names.get(next) {
        if let Some(module) = modules.iter().find(|module| module.name == *name) {
            variables.extend(module.listed(&["VARIABLE", "VARIABLES"]));
            let mut extended = module.listed(&["EXTENDS"]);
            extended.retain(|name| !names.contains(name));
            names.extend(extended);
        }
        next += 1;
    }
    variables
}

/// Each distinct value's literal, with its number. Parsing is most of TLC's work, and most values recur.
#[derive(Default)]
struct Pool(BTreeMap<String, usize>);

impl Pool {
    fn number(&mut self, value: &Value) -> usize {
        let next = self.0.len() + 1;
        *self.0.entry(value.to_string()).or_insert(next)
    }

    fn values(self) -> String {
        let by_number: BTreeMap<_, _> = self.0.into_iter().map(|(literal, number)| (number, literal)).collect();
        by_number.into_values().collect::<Vec<_>>().join(",\n")
    }

    fn trace(&mut self, Trace { instance, steps, setup }: &Trace) -> String {
        let durations = setup.settings().filter_map(|(_, setting)| Duration::try_from(setting.clone()).ok());
        let mut times = steps.iter().map(|taken| taken.at).chain(durations);
        let rounding = u8::from(times.any(|time| !time.subsec_nanos().is_multiple_of(1_000_000)));
        let (instance, settings) = (self.number(instance), self.number(&settings(setup)));
        let steps: Vec<_> = steps.iter().map(|taken| self.step(taken)).collect();
        format!(
            "[instance |-> FaultlineValues[{instance}], settings |-> FaultlineValues[{settings}], clients |-> {}, \
             keys |-> {}, rounding |-> {rounding}, steps |-> <<\n{}>>]",
            setup.clients(),
            setup.keys(),
            steps.join(",\n")
        )
    }

    fn step(&mut self, Taken { at, who, step }: &Taken) -> String {
        let action = self.number(&Value::Str(step.action.clone()));
        let (args, state, time) = (self.number(&step.args_record()), self.number(&step.state), at.as_millis());
        let who = match *who {
            Endpoint::Node(node) => i32::from(node.0),
            Endpoint::Client(index) => -1 - i32::from(index),
        };
        format!("F_({action},{who},{time},{args},{state})")
    }
}

/// A number that is too large for TLC is `Nil`.
fn settings(setup: &Setup) -> Value {
    let value = |setting: &SettingValue| match setting {
        SettingValue::Flag(flag) => Value::Bool(*flag),
        SettingValue::Number(number) => Value::of(number).unwrap_or_default(),
        SettingValue::Duration(duration) => Value::of(&duration.as_millis()).unwrap_or_default(),
        SettingValue::Word(word) => Value::Str(word.clone()),
    };
    Value::record(setup.settings().map(|(name, setting)| (name, value(setting))))
}
