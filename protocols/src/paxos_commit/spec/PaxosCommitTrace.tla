-------------------------- MODULE PaxosCommitTrace --------------------------
(* Maps the steps of one transaction to the actions of PaxosCommit. It uses only the names that Gray and Lamport's
   module has too. *)
EXTENDS Faultline
VARIABLES rmState, aState, msgs

\* The outer braces have TLC list them once, and not each time that they are used.
Majorities == {quorum : quorum \in {set \in SUBSET Nodes : Cardinality(set) = Cardinality(Nodes) \div 2 + 1}}

\* A trace begins as a leader takes the request, which names the participants.
Participants(trace) == trace.steps[1].args.participants
Ballots(trace) == {0} \cup {step.args.bal : step \in {step \in SetOf(trace.steps) : step.action = "Phase1a"}}

PC(trace) == INSTANCE PaxosCommit
    WITH RM <- Participants(trace), Acceptor <- Nodes, Majority <- Majorities, Ballot <- Ballots(trace)

TraceInit(trace) == PC(trace)!PCInit

TraceStep(trace, step) ==
    LET args == step.args
        r == args.rm
        a == step.node
        manager == r \in DOMAIN rmState /\ rmState' = [rmState EXCEPT ![r] = step.state]
        acceptor == r \in DOMAIN aState /\ aState' = [aState EXCEPT ![r][a] = step.state]
        proposal == [type |-> "phase2a", ins |-> r, bal |-> args.bal, val |-> args.val]
        accepted == [type |-> "phase2b", ins |-> r, acc |-> a, bal |-> args.bal, val |-> args.val]
        stutter == UNCHANGED <<rmState, aState, msgs>>
    IN  CASE step.action = "RMPrepare"       -> manager /\ PC(trace)!RMPrepare(r)
          [] step.action = "RMChooseToAbort" -> manager /\ PC(trace)!RMChooseToAbort(r)
          [] step.action = "RMRcvCommitMsg"  -> manager /\ PC(trace)!RMRcvCommitMsg(r)
          [] step.action = "RMRcvAbortMsg"   -> manager /\ PC(trace)!RMRcvAbortMsg(r)
          [] step.action = "Phase1a"  -> r \in DOMAIN aState /\ args.bal > 0 /\ PC(trace)!Phase1a(args.bal, r)
          [] step.action = "Phase2a"  -> msgs' = msgs \cup {proposal} /\ PC(trace)!Phase2a(args.bal, r)
          [] step.action = "Phase1b"  -> acceptor /\ PC(trace)!Phase1b(a)
          [] step.action = "Phase2b"  -> acceptor /\ msgs' = msgs \cup {accepted} /\ PC(trace)!Phase2b(a)
                                             /\ step.state = [mbal |-> args.bal, bal |-> args.bal, val |-> args.val]
          \* Some editions call it Decide. No other action sends an outcome, so it can be had without its name.
          [] step.action = "PCDecide" ->
                 /\ msgs' = msgs \cup {[type |-> args.outcome]} /\ UNCHANGED <<rmState, aState>>
                 /\ msgs' # msgs => PC(trace)!PCNext
          \* The rest are not actions of the spec.
          [] step.action = "Begin"      -> args.participants = DOMAIN rmState /\ stutter
          [] step.action = "RepeatVote" -> proposal \in msgs /\ stutter
          \* The last record on a disk is what the spec has already, or else the step that the crash interrupted.
          [] step.action = "RecoverManager" ->
                 /\ manager
                 /\ \/ stutter
                    \/ PC(trace)!RMPrepare(r)
                    \/ PC(trace)!RMChooseToAbort(r)
                    \/ PC(trace)!RMRcvCommitMsg(r)
                    \/ PC(trace)!RMRcvAbortMsg(r)
          [] step.action = "RecoverAcceptor" -> acceptor /\ (stutter \/ PC(trace)!Phase1b(a) \/ PC(trace)!Phase2b(a))
=============================================================================
