---------------------------- MODULE MCPaxosStore ----------------------------
(* PaxosStore at bounds that TLC can search. A proposer that is free to choose proposes its own number. *)
EXTENDS PaxosStore

Proposers == {p \in Participant : \E b \in Ballot : Owns(p, b)}

Propose(p) ==
    \E b \in Ballot :
        \/ Prepare(p, b)
        \/ \E v \in ({p} \cup {state[p][q].maxVVal : q \in Participant}) \ {None} : Accept(p, b, v)

\* Where nobody learns, copies matter only to a proposer that may yet propose.
MayAccept(p) == \E b \in Ballot : Owns(p, b) /\ (KeepsOwnPromise => Own(p).maxVBal < b /\ Own(p).maxBal <= b)
View == <<[p \in Participant |-> IF MayAccept(p) THEN state[p] ELSE Own(p)], msgs>>

\* Nobody learns.
NextOfThree ==
    \/ \E p \in Proposers : Propose(p) \/ Restart(p)
    \/ \E m \in msgs, p \in Participant : m.row # Blank /\ OnMessage(p, m)

(* Five are too many to search in full, so this takes some of their behaviours. 0 proposes, and 4 follows once 0 has a
   quorum of promises. 4 reaches only 0 and 3, and the rest talk only to proposers. Proposers hear only 4's votes. *)
Links == {{0, 1}, {0, 2}, {0, 3}, {0, 4}, {3, 4}}

NextOfFive ==
    \/ Propose(0)
    \/ (Own(4) # Blank \/ IsSafe(0, 0, 0)) /\ Propose(4)
    \/ \E m \in msgs, p \in Participant :
           /\ {p, m.from} \in Links /\ m.row # Blank
           /\ p \in Proposers => m.row.maxVVal = None \/ m.from = 4
           /\ p = 4 => Own(4) # Blank
           /\ OnMessage(p, m)
=============================================================================
