---------------------------- MODULE PaxosCommit ----------------------------
(* One transaction of Paxos Commit. Each resource manager's vote is decided by an instance of Paxos, and the instances
   share their acceptors. The transaction commits if all of them choose "prepared".

   The algorithm is Jim Gray and Leslie Lamport's. The constants, variables, messages and actions have the names that
   their module gives them, so that a trace can be checked against either.

   A message that has been sent stays in `msgs`, where anyone may act on it late, twice or never. That covers every
   fault of the network. A crash is only a delay, as all the state here is on disk. Leaders have none, and so no names. *)
EXTENDS Integers

CONSTANTS RM,        \* The participants, each of which names its instance.
          Acceptor,
          Majority,  \* Sets of acceptors, any two of which overlap.
          Ballot     \* Numbers from 0. Ballot 0 of an instance belongs to its resource manager.

VARIABLES rmState,   \* By resource manager: "working", "prepared", "committed" or "aborted".
          aState,    \* By instance, then by acceptor: its promise `mbal`, and the `bal` and `val` that it last accepted.
          msgs

vars == <<rmState, aState, msgs>>

Votes == {"prepared", "aborted"}
Blank == [mbal |-> 0, bal |-> -1, val |-> "none"]

Bid(r, b)            == [type |-> "phase1a", ins |-> r, bal |-> b]
Promise(r, a, b, s)  == [type |-> "phase1b", ins |-> r, acc |-> a, mbal |-> b, bal |-> s.bal, val |-> s.val]
Proposal(r, b, v)    == [type |-> "phase2a", ins |-> r, bal |-> b, val |-> v]
Accepted(r, a, b, v) == [type |-> "phase2b", ins |-> r, acc |-> a, bal |-> b, val |-> v]
Outcome(name)        == [type |-> name]

Sent(type) == {m \in msgs : m.type = type}
Post(m)    == msgs' = msgs \cup {m}

PCInit ==
    /\ msgs = {}
    /\ rmState = [r \in RM |-> "working"]
    /\ aState = [r \in RM |-> [a \in Acceptor |-> Blank]]

-----------------------------------------------------------------------------
\* Resource managers. Each votes at most once, and only before it has heard the outcome.

Become(r, state) == rmState' = [rmState EXCEPT ![r] = state] /\ UNCHANGED aState

Vote(r, v)           == rmState[r] = "working" /\ Post(Proposal(r, 0, v)) /\ Become(r, v)
Obey(r, name, state) == Outcome(name) \in msgs /\ UNCHANGED msgs /\ Become(r, state)

RMPrepare(r)       == Vote(r, "prepared")
RMChooseToAbort(r) == Vote(r, "aborted")
RMRcvCommitMsg(r)  == Obey(r, "Commit", "committed")
RMRcvAbortMsg(r)   == Obey(r, "Abort", "aborted")

-----------------------------------------------------------------------------
\* Leaders, who only send.

Announce(m) == Post(m) /\ UNCHANGED <<rmState, aState>>

Phase1a(b, r) == Announce(Bid(r, b))

\* Some majority has promised ballot b, and v is the latest vote that it reports. If it reports none, v is "aborted".
IsSafe(r, b, v) ==
    LET promises == {m \in Sent("phase1b") : m.ins = r /\ m.mbal = b}
        promised == {m.acc : m \in promises}
    IN  \E quorum \in Majority :
            /\ quorum \subseteq promised
            /\ LET reports == {m \in promises : m.acc \in quorum}
               IN  \E latest \in reports :
                       /\ \A m \in reports : m.bal <= latest.bal
                       /\ v = IF latest.val = "none" THEN "aborted" ELSE latest.val

Phase2a(b, r) ==
    /\ \A v \in Votes : Proposal(r, b, v) \notin msgs
    /\ \E v \in {v \in Votes : IsSafe(r, b, v)} : Announce(Proposal(r, b, v))

\* The values that a majority has accepted in one ballot.
Chosen(r) ==
    LET accepted == {m \in Sent("phase2b") : m.ins = r}
        IsChosen(b, v) == \E voters \in {{m.acc : m \in {m \in accepted : m.bal = b /\ m.val = v}}} :
                              \E quorum \in Majority : quorum \subseteq voters
    IN  {v \in Votes : \E b \in {m.bal : m \in {m \in accepted : m.val = v}} : IsChosen(b, v)}

PCDecide ==
    \/ {r \in RM : "prepared" \in Chosen(r)} = RM /\ Announce(Outcome("Commit"))
    \/ {r \in RM : "aborted" \in Chosen(r)} # {} /\ Announce(Outcome("Abort"))

-----------------------------------------------------------------------------
\* Acceptors.

Answer(r, a, state, m) == aState' = [aState EXCEPT ![r][a] = state] /\ Post(m) /\ UNCHANGED rmState

Phase1b(a) ==
    \E bid \in Sent("phase1a") :
        LET old == aState[bid.ins][a]
        IN  /\ bid.bal > old.mbal
            /\ Answer(bid.ins, a, [old EXCEPT !.mbal = bid.bal], Promise(bid.ins, a, bid.bal, old))

Phase2b(a) ==
    \E p \in Sent("phase2a") :
        /\ p.bal >= aState[p.ins][a].mbal
        /\ Answer(p.ins, a, [mbal |-> p.bal, bal |-> p.bal, val |-> p.val], Accepted(p.ins, a, p.bal, p.val))

-----------------------------------------------------------------------------
PCNext ==
    \/ \E r \in RM : RMPrepare(r) \/ RMChooseToAbort(r) \/ RMRcvCommitMsg(r) \/ RMRcvAbortMsg(r)
    \/ \E r \in RM, b \in Ballot \ {0} : Phase1a(b, r) \/ Phase2a(b, r)
    \/ \E a \in Acceptor : Phase1b(a) \/ Phase2b(a)
    \/ PCDecide

PCSpec == PCInit /\ [][PCNext]_vars

PCTypeOK ==
    /\ rmState \in [RM -> Votes \cup {"working", "committed"}]
    /\ \A r \in RM, a \in Acceptor :
           LET s == aState[r][a]
           IN  s.mbal \in Ballot /\ s.bal <= s.mbal /\ (s.val \in Votes <=> s.bal \in Ballot)

OneChosenValue == \A r \in RM : Chosen(r) # Votes

\* Gives TCConsistent, and TCSpec, which PCSpec implies.
INSTANCE TCommit
=============================================================================
