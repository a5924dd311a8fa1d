----------------------------- MODULE PaxosStore -----------------------------
(* One slot of PaxosStore: Paxos in which participants only tell each other their rows, and infer the phases from those.

   The protocol is Tencent's (Jianjun Zheng and others, VLDB 2017). The names are those of UniversalPaxosStoreQuorum, by
   Xingchen Yi and Hengfeng Wei. This adds a guard to Accept, and Learn and Restart.

   Every row that a participant has held is in `msgs`, where any other may hear it late, twice or never. So when and to
   whom a row is sent is left open. A real message holds the sender's whole matrix, but the other rows only tell the
   receiver whether to answer. *)
EXTENDS Integers, FiniteSets

CONSTANTS Participant,     \* Numbered from 0.
          Ballot,          \* Numbers from 0.
          Value,
          None,            \* Not a value.
          KeepsOwnPromise  \* The repair. FALSE gives the original Accept, which breaks Consistency at five participants.

VARIABLES state,   \* state[p][p] is p's row, which is on its disk. state[p][q] is its latest copy of q's, in memory.
          msgs,
          learnt   \* The values that any participant has acted on.

vars == <<state, msgs, learnt>>

\* A row is a promise, and the ballot and the value of a vote.
Blank == [maxBal |-> -1, maxVBal |-> -1, maxVVal |-> None]
Own(p) == state[p][p]

Owns(p, b) == b % Cardinality(Participant) = p
IsQuorum(set) == 2 * Cardinality(set) > Cardinality(Participant)

WithPromise(row, b) == IF b > row.maxBal THEN [row EXCEPT !.maxBal = b] ELSE row
WithVote(row, b, v) == [row EXCEPT !.maxVBal = b, !.maxVVal = v]

\* p comes to hold this matrix, and its row may now be heard.
Hold(p, matrix) ==
    /\ state' = [state EXCEPT ![p] = matrix]
    /\ msgs' = msgs \cup {[from |-> p, row |-> matrix[p]]}
    /\ UNCHANGED learnt

Init ==
    /\ state = [p \in Participant |-> [q \in Participant |-> Blank]]
    /\ msgs = {[from |-> p, row |-> Blank] : p \in Participant}
    /\ learnt = {}

-----------------------------------------------------------------------------
Prepare(p, b) ==
    /\ Owns(p, b)
    /\ b > Own(p).maxBal
    /\ Hold(p, [state[p] EXCEPT ![p].maxBal = b])

\* p's matrix once it has heard q's row. It votes as q did unless it had promised otherwise, and then promises as q has.
UpdateState(p, q, heard) ==
    LET Follow(row, mayVote) ==
            WithPromise(IF mayVote THEN WithVote(row, heard.maxVBal, heard.maxVVal) ELSE row, heard.maxBal)
    IN  [state[p] EXCEPT ![q] = Follow(@, heard.maxVBal > @.maxVBal), ![p] = Follow(@, heard.maxVBal >= @.maxBal)]

OnMessage(p, m) ==
    /\ m \in msgs
    /\ m.from # p
    /\ Hold(p, UpdateState(p, m.from, m.row))

\* By p's copies, some quorum has promised b, and v is its latest vote if it has any.
IsSafe(p, b, v) ==
    \E quorum \in SUBSET {q \in Participant : state[p][q].maxBal = b} :
        /\ IsQuorum(quorum)
        /\ \E latest \in quorum :
               /\ \A q \in quorum : state[p][q].maxVBal <= state[p][latest].maxVBal
               /\ state[p][latest].maxVVal \in {v, None}

\* The quorum need not include p, which may have promised a higher ballot since it prepared this one.
Accept(p, b, v) ==
    /\ Owns(p, b)
    /\ Own(p).maxVBal # b
    /\ KeepsOwnPromise => Own(p).maxBal = b
    /\ IsSafe(p, b, v) = TRUE  \* As a value, so that TLC does not take the step once for each quorum.
    /\ Hold(p, [state[p] EXCEPT ![p] = WithVote(@, b, v)])

IsVote(row, b, v) == row.maxVBal = b /\ row.maxVVal = v

Learn(p, b, v) ==
    /\ IsQuorum({q \in Participant : IsVote(state[p][q], b, v)})
    /\ learnt' = learnt \cup {v}
    /\ UNCHANGED <<state, msgs>>

Restart(p) == Hold(p, [q \in Participant |-> IF q = p THEN Own(p) ELSE Blank])

Next ==
    \E p \in Participant :
        \/ \E b \in Ballot : Prepare(p, b)
        \/ \E m \in msgs : OnMessage(p, m)
        \/ \E b \in Ballot, v \in Value : Accept(p, b, v) \/ Learn(p, b, v)
        \/ Restart(p)

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
Row == [maxBal : Ballot \cup {-1}, maxVBal : Ballot \cup {-1}, maxVVal : Value \cup {None}]

TypeOK ==
    /\ \A p, q \in Participant : state[p][q] \in Row
    /\ \A m \in msgs : m.from \in Participant /\ m.row \in Row
    /\ learnt \subseteq Value

\* Every vote that was ever cast counts, so a value stays chosen when its voters move on.
Chosen == {v \in Value : \E b \in Ballot : IsQuorum({m.from : m \in {m \in msgs : IsVote(m.row, b, v)}})}

Consistency == Cardinality(Chosen) <= 1 /\ learnt \subseteq Chosen
=============================================================================
