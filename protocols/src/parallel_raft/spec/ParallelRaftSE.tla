--------------------------------------------- MODULE ParallelRaftSE ---------------------------------------------
(* ParallelRaft-SE as repaired here: a log that commits out of order and executes in order, and a service on it.
   The protocol and the names of its actions are from the module of the same name by Xiaosong Gu, Hengfeng Wei,
   Lei Qiao and Yu Huang, https://github.com/HappyCS-Gu/Parallel-Raft-tla.

   Messages are implicit. What is in leaderLog has been sent, and may arrive late, often or never. *)
EXTENDS Integers, FiniteSets, TLC

CONSTANTS Server, Request, NoOp,
          Overtakes(_, _),       \* whether one request is a later one by the client of another
          FillWithNoOp,          \* The repairs, each of which FALSE switches off.
          AnswerAfterExecution,
          SkipRepeats

VARIABLES currentTerm, currentState,
          log,        \* log[i][n] is the last [term, value] that i stored at index n. It has holes.
          committed,  \* committed[i][n] is the value that i knows to be committed at n. It hides log[i][n].
          executed,   \* i has executed the indices below executed[i]
          votes,      \* votes[i][j] is what j has handed to i, while i is a candidate
          nextIndex,  \* the first index that i has not used, while it leads
          leaderLog,  \* leaderLog[n] is the set of proposals at n, each with who has stored it and if it is committed
          answered,   \* every answer so far is for an index below this
          submitted   \* submitted[r] is what `answered` was when r was first proposed

role == <<currentTerm, currentState, votes, nextIndex>>
clients == <<answered, submitted>>
vars == <<role, log, committed, executed, leaderLog, clients>>

Below(n) == 0 .. n - 1
End(indices) == CHOOSE e \in {0} \cup {n + 1 : n \in indices} : e \notin indices /\ \A n \in indices : n < e
Put(f, k, x) == IF k \in DOMAIN f THEN [f EXCEPT ![k] = x] ELSE f @@ (k :> x)
IsQuorum(Q) == 2 * Cardinality(Q) > Cardinality(Server)

Proposals(n) == IF n \in DOMAIN leaderLog THEN leaderLog[n] ELSE {}
Proposal(i, v) == [term |-> currentTerm[i], value |-> v, acks |-> {}, committed |-> FALSE]
Amend(n, old, new) == leaderLog' = [leaderLog EXCEPT ![n] = (@ \ {old}) \cup {new}]
Announced(n) == {p.value : p \in {q \in Proposals(n) : q.committed}}
Learn(i, n, v) == committed' = [committed EXCEPT ![i] = Put(@, n, v)]
Leads(i) == currentState[i] \in {"LeaderCandidate", "Leader"}

Init == /\ currentTerm = [i \in Server |-> 0] /\ currentState = [i \in Server |-> "Follower"]
        /\ log = [i \in Server |-> <<>>] /\ committed = log /\ votes = log
        /\ executed = [i \in Server |-> 0] /\ nextIndex = executed
        /\ leaderLog = <<>> /\ answered = 0 /\ submitted = <<>>

(* Elections *)

Become(i, state, term, next) == /\ currentState' = [currentState EXCEPT ![i] = state]
                                /\ currentTerm' = [currentTerm EXCEPT ![i] = term]
                                /\ nextIndex' = [nextIndex EXCEPT ![i] = next]
Follow(i, term) == Become(i, "Follower", term, 0) /\ votes' = [votes EXCEPT ![i] = <<>>]
Vote(i) == i :> [log |-> log[i], committed |-> committed[i]]

\* Standing is also the request for votes, and the candidate's own vote.
Timeout(i) == /\ Become(i, "Candidate", currentTerm[i] + 1, 0)
              /\ votes' = [votes EXCEPT ![i] = Vote(i)]
              /\ UNCHANGED <<log, committed, executed, leaderLog, clients>>

UpdateTerm(i, term) == /\ term > currentTerm[i] /\ \E j \in Server : term <= currentTerm[j]
                       /\ Follow(i, term)
                       /\ UNCHANGED <<log, committed, executed, leaderLog, clients>>

\* A server votes only as it enters a term, so the term is all the record that a vote needs.
HandleRequestVoteRequest(i, c) ==
    /\ currentState[c] = "Candidate" /\ currentTerm[c] > currentTerm[i]
    /\ Become(i, "Follower", currentTerm[c], 0)
    /\ votes' = [votes EXCEPT ![i] = <<>>, ![c] = @ @@ Vote(i)]
    /\ UNCHANGED <<log, committed, executed, leaderLog, clients>>

Merge(handed, n, filler) ==
    LET entries == {h.log[n] : h \in {g \in handed : n \in DOMAIN g.log}}
    IN  IF entries = {} THEN filler ELSE (CHOOSE e \in entries : \A f \in entries : f.term <= e.term).value

\* The winner learns what any voter knew to be committed, and proposes anew at every other index up to the last.
BecomeLeaderCandidate(i, Q, filler) ==
    /\ currentState[i] = "Candidate" /\ i \in Q /\ Q \subseteq DOMAIN votes[i] /\ IsQuorum(Q)
    /\ FillWithNoOp => filler = NoOp
    /\ LET handed == {votes[i][j] : j \in Q}
           known == UNION {DOMAIN h.committed : h \in handed}
           end == End(known \cup UNION {DOMAIN h.log : h \in handed})
           Merged(n) == IF n < end /\ n \notin known THEN {Proposal(i, Merge(handed, n, filler))} ELSE {}
           Known(n) == (CHOOSE h \in handed : n \in DOMAIN h.committed).committed[n]
       IN  /\ Become(i, "LeaderCandidate", currentTerm[i], end)
           /\ leaderLog' = [n \in DOMAIN leaderLog |-> leaderLog[n] \cup Merged(n)]
           /\ committed' = [committed EXCEPT ![i] = [n \in known \cup DOMAIN @ |->
                                                        IF n \in DOMAIN @ THEN @[n] ELSE Known(n)]]
    /\ votes' = [votes EXCEPT ![i] = <<>>]
    /\ UNCHANGED <<log, executed, clients>>

BecomeLeader(i) == /\ currentState[i] = "LeaderCandidate" /\ Below(nextIndex[i]) \subseteq DOMAIN committed[i]
                   /\ Become(i, "Leader", currentTerm[i], nextIndex[i])
                   /\ UNCHANGED <<votes, log, committed, executed, leaderLog, clients>>

(* Replication *)

\* Clients retry, so a request may be proposed any number of times.
ClientRequest(i, r) == /\ currentState[i] = "Leader"
                       /\ leaderLog' = Put(leaderLog, nextIndex[i], Proposals(nextIndex[i]) \cup {Proposal(i, r)})
                       /\ nextIndex' = [nextIndex EXCEPT ![i] = @ + 1]
                       /\ submitted' = submitted @@ (r :> answered)
                       /\ UNCHANGED <<currentTerm, currentState, votes, log, committed, executed, answered>>

\* A server stores and acknowledges an entry whatever lies before it. The leader stores its own in the same way.
HandleRequestSyncRequest(i, n) ==
    \E p \in Proposals(n) : /\ p.term = currentTerm[i]
                            /\ log' = [log EXCEPT ![i] = Put(@, n, [term |-> p.term, value |-> p.value])]
                            /\ Amend(n, p, [p EXCEPT !.acks = @ \cup {i}])
                            /\ UNCHANGED <<role, committed, executed, clients>>

CommitEntry(i, n, Q) ==
    \E p \in Proposals(n) : /\ Leads(i) /\ p.term = currentTerm[i] /\ Q \subseteq p.acks /\ IsQuorum(Q)
                            /\ Amend(n, p, [p EXCEPT !.committed = TRUE]) /\ Learn(i, n, p.value)
                            /\ UNCHANGED <<role, log, executed, clients>>

\* The notice names no value, so it says nothing about an entry of another term.
HandleRequestCommitRequest(i, n) ==
    /\ \E p \in Proposals(n) : p.committed /\ p.term = currentTerm[i]
    /\ n \in DOMAIN log[i] /\ log[i][n].term = currentTerm[i]
    /\ Learn(i, n, log[i][n].value)
    /\ UNCHANGED <<role, log, executed, leaderLog, clients>>

\* A committed value is passed from server to server, on its own or in a snapshot of the indices below `end`.
Repair(i, n) == (\E v \in Announced(n) : Learn(i, n, v)) /\ UNCHANGED <<role, log, executed, leaderLog, clients>>

InstallSnapshot(i, end) ==
    /\ end > executed[i] /\ \A n \in executed[i] .. end - 1 : Announced(n) # {}
    /\ committed' = [committed EXCEPT ![i] = [n \in Below(end) \cup DOMAIN @ |->
                                                 IF n \in DOMAIN @ THEN @[n] ELSE CHOOSE v \in Announced(n) : TRUE]]
    /\ executed' = [executed EXCEPT ![i] = end]
    /\ UNCHANGED <<role, log, leaderLog, clients>>

\* The term and the log survive. Any of what it knew to be committed may be lost, and execution goes back to `end`.
Restart(i, kept, end) ==
    /\ kept \subseteq DOMAIN committed[i] /\ end \in 0 .. executed[i] /\ Below(end) \subseteq kept
    /\ Follow(i, currentTerm[i])
    /\ committed' = [committed EXCEPT ![i] = [n \in kept |-> @[n]]]
    /\ executed' = [executed EXCEPT ![i] = end]
    /\ UNCHANGED <<log, leaderLog, clients>>

(* The service *)

Execute(i) == /\ executed[i] \in DOMAIN committed[i]
              /\ executed' = [executed EXCEPT ![i] = @ + 1]
              /\ UNCHANGED <<role, log, committed, leaderLog, clients>>

\* Whether i's execution of index n changes its state.
TakesEffect(i, n) ==
    LET r == committed[i][n]
        Covers(v) == v # NoOp /\ (v = r \/ Overtakes(v, r))
    IN  r # NoOp /\ (SkipRepeats => \A m \in Below(n) : ~Covers(committed[i][m]))

Answer(i, n) == /\ n \in DOMAIN committed[i] /\ committed[i][n] # NoOp
                /\ AnswerAfterExecution => n < executed[i]
                /\ answered' = IF n < answered THEN answered ELSE n + 1
                /\ UNCHANGED <<role, log, committed, executed, leaderLog, submitted>>

Next == \E i \in Server :
    \/ Timeout(i) \/ BecomeLeader(i) \/ Execute(i)
    \/ \E j \in Server : UpdateTerm(i, currentTerm[j]) \/ HandleRequestVoteRequest(i, j)
    \/ \E Q \in SUBSET DOMAIN votes[i], filler \in Request \cup {NoOp} : BecomeLeaderCandidate(i, Q, filler)
    \/ \E r \in Request : ClientRequest(i, r)
    \/ \E n \in DOMAIN leaderLog : \/ HandleRequestSyncRequest(i, n) \/ HandleRequestCommitRequest(i, n)
                                   \/ \E p \in leaderLog[n] : CommitEntry(i, n, p.acks)
                                   \/ Repair(i, n) \/ InstallSnapshot(i, n + 1) \/ Answer(i, n)
    \/ \E kept \in SUBSET DOMAIN committed[i], end \in 0 .. executed[i] : Restart(i, kept, end)

(* Invariants *)

Chosen(n) == {p.value : p \in {q \in Proposals(n) : IsQuorum(q.acks)}}
CouldBeChosen(p) == IsQuorum(p.acks \cup {i \in Server : currentTerm[i] <= p.term})
AllPairs(Holds(_, _)) == \A n \in DOMAIN leaderLog : \A p, q \in leaderLog[n] : Holds(p, q)

OneLeaderPerTerm == \A i, j \in Server : Leads(i) /\ Leads(j) /\ currentTerm[i] = currentTerm[j] => i = j
WellFormed == \A i \in Server : \A n \in DOMAIN log[i] : log[i][n].term <= currentTerm[i]
ConservativeVoteArray == AllPairs(LAMBDA p, q : p.term = q.term => p = q)
SafeVoteArray == AllPairs(LAMBDA p, q : p.term < q.term /\ CouldBeChosen(p) => p.value = q.value)
Correctness == \A n \in DOMAIN leaderLog : Cardinality(Chosen(n)) <= 1
CommittedIsChosen == \A i \in Server : \A n \in DOMAIN committed[i] : committed[i][n] \in Chosen(n)
Validity == \A n \in DOMAIN leaderLog : Chosen(n) \subseteq DOMAIN submitted \cup {NoOp}
AtMostOnce == \A i \in Server : \A m, n \in Below(executed[i]) :
                  m < n /\ committed[i][m] = committed[i][n] => ~(TakesEffect(i, m) /\ TakesEffect(i, n))
\* A request is ordered after all that were answered before it was submitted.
RealTimeOrder == \A n \in DOMAIN leaderLog : \A r \in Chosen(n) \cap DOMAIN submitted : submitted[r] <= n
=================================================================================================================
