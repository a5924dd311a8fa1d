----------------------------- MODULE Faultline -----------------------------
(* What a trace module extends. That module declares the spec's variables,
   and defines TraceInit(trace) and TraceStep(trace, step).                *)
EXTENDS Integers, Sequences, FiniteSets, TLC

CONSTANTS Nodes,  \* The replicas, numbered from 0. Any extra servers follow.
          Nil     \* Rust's None, which can be compared with anything.

SetOf(sequence) == {sequence[position] : position \in DOMAIN sequence}
=============================================================================
