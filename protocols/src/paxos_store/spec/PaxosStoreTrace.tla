--------------------------- MODULE PaxosStoreTrace ---------------------------
\* Maps the steps of one slot to the actions of PaxosStore. A step's state is the row that it left its node with.
EXTENDS Faultline
VARIABLES state, msgs, learnt

PS == INSTANCE PaxosStore WITH Participant <- Nodes, Ballot <- Nat, Value <- STRING, None <- Nil, KeepsOwnPromise <- TRUE

TraceInit(trace) == PS!Init

TraceStep(trace, step) ==
    LET p == step.node
        args == step.args
        row == step.state
    IN  /\ CASE step.action = "Prepare"   -> PS!Prepare(p, args.ballot)
             [] step.action = "OnMessage" -> PS!OnMessage(p, [from |-> args.from, row |-> args.row])
                                                 /\ state'[p][args.from] = args.copy
             [] step.action = "Accept"    -> PS!Accept(p, args.ballot, args.value)
             [] step.action = "Learn"     -> PS!Learn(p, args.ballot, args.value)
             [] step.action = "Restart"   -> PS!Restart(p)
             \* The row on a disk is what the spec has already, or else that of the step that the crash interrupted.
             [] step.action = "Recover"   -> IF row = state[p][p] THEN UNCHANGED <<state, msgs, learnt>> ELSE
                                                 \/ PS!Prepare(p, row.maxBal)
                                                 \/ \E m \in msgs : PS!OnMessage(p, m)
                                                 \/ row.maxVVal # Nil /\ PS!Accept(p, row.maxVBal, row.maxVVal)
        /\ state'[p][p] = row
=============================================================================
