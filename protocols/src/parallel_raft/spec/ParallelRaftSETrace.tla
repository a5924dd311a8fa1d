------------------------------------------ MODULE ParallelRaftSETrace ------------------------------------------
(* Maps the steps of a whole run to the actions of ParallelRaftSE. A request is <<client, life, number>>. *)
EXTENDS Faultline
VARIABLES currentTerm, currentState, log, committed, executed, votes, nextIndex, leaderLog, answered, submitted

Overtakes(r, s) == r[1] = s[1] /\ (r[2] > s[2] \/ (r[2] = s[2] /\ r[3] > s[3]))
PR == INSTANCE ParallelRaftSE WITH Server <- Nodes, Request <- Nat \X Nat \X Nat, NoOp <- Nil,
                                   FillWithNoOp <- TRUE, AnswerAfterExecution <- TRUE, SkipRepeats <- TRUE

\* A server keeps `log` and `committed` as one log, and reports a committed entry without its term.
Indices(i) == DOMAIN log[i] \cup DOMAIN committed[i]
Held(i, n) == IF n \in DOMAIN committed[i] THEN [term |-> Nil, value |-> committed[i][n]] ELSE log[i][n]
Suffix(i, from) == [n \in {m \in Indices(i) : m >= from} |-> Held(i, n)]
Proposed(i, n) == LET p == CHOOSE p \in leaderLog[n] : p.term = currentTerm[i] IN [term |-> p.term, value |-> p.value]
Merged(i) == [n \in executed[i] .. nextIndex[i] - 1 |->
                 IF n \in DOMAIN committed[i] THEN Held(i, n) ELSE Proposed(i, n)]
AreLast(last, values) == last \subseteq values /\ \A r \in values \ {Nil} : \E s \in last : s = r \/ Overtakes(s, r)

TraceInit(trace) == PR!Init

TraceStep(trace, step) ==
    LET i == step.node
        args == step.args
        n == args.index
        state == step.state
        holds == Held(i, n)' = state
        stutter == UNCHANGED <<currentTerm, currentState, log, committed, executed, votes, nextIndex, leaderLog,
                               answered, submitted>>
    IN  CASE step.action = "Execute" ->
                 /\ n = executed[i] /\ PR!Execute(i)
                 /\ state = [value |-> committed[i][n], applied |-> PR!TakesEffect(i, n)]
          [] step.action = "HandleRequestSyncRequest" ->
                 PR!HandleRequestSyncRequest(i, n) /\ IF state = Nil THEN n < executed[i] ELSE holds
          [] step.action = "HandleRequestCommitRequest" -> PR!HandleRequestCommitRequest(i, n) /\ holds
          [] step.action = "CommitEntry" -> PR!CommitEntry(i, n, args.acks) /\ holds
          [] step.action = "Repair"      -> PR!Repair(i, n) /\ holds
          \* A snapshot holds each client's last request.
          [] step.action = "InstallSnapshot" ->
                 PR!InstallSnapshot(i, args.end) /\ AreLast(state, {committed'[i][m] : m \in PR!Below(args.end)})
          [] step.action = "ClientRequest" ->
                 n = nextIndex[i] /\ PR!ClientRequest(i, args.request) /\ Proposed(i, n)' = state
          [] step.action = "Answer" ->
                 LET at == {m \in DOMAIN committed[i] : committed[i][m] = args.request}
                 IN  at # {} /\ PR!Answer(i, CHOOSE m \in at : \A other \in at : m <= other)
          [] step.action = "Timeout"    -> PR!Timeout(i) /\ currentTerm'[i] = state
          [] step.action = "UpdateTerm" -> PR!UpdateTerm(i, args.term) /\ currentTerm'[i] = state
          \* All that is left of a vote for a server that no longer stands in that term is the change of term.
          [] step.action = "HandleRequestVoteRequest" ->
                 /\ state.log = Suffix(i, args.from)
                 /\ IF currentState[args.candidate] = "Candidate" /\ currentTerm[args.candidate] = state.term
                    THEN PR!HandleRequestVoteRequest(i, args.candidate)
                    ELSE state.term <= currentTerm[args.candidate] /\ PR!UpdateTerm(i, state.term)
          [] step.action = "BecomeLeaderCandidate" ->
                 PR!BecomeLeaderCandidate(i, args.voters, Nil) /\ Merged(i)' = state
          [] step.action = "BecomeLeader" -> PR!BecomeLeader(i) /\ nextIndex[i] = state
          [] step.action = "Restart" ->
                 LET flagged == {m \in DOMAIN state.log : state.log[m].term = Nil}
                 IN  /\ PR!Restart(i, PR!Below(state.executed) \cup flagged, state.executed)
                     /\ currentTerm[i] = state.term /\ Suffix(i, state.executed)' = state.log
          \* What a disk holds is what the spec has already, or else a step that the crash interrupted.
          [] step.action = "RecoverTerm" ->
                 IF state = currentTerm[i] THEN stutter
                 ELSE IF \E j \in Nodes : state <= currentTerm[j] THEN PR!UpdateTerm(i, state)
                 ELSE PR!Timeout(i) /\ currentTerm'[i] = state
          [] step.action = "RecoverEntry" ->
                 IF n \in DOMAIN log[i] /\ log[i][n] = state THEN stutter
                 ELSE PR!HandleRequestSyncRequest(i, n) /\ log'[i][n] = state
=================================================================================================================
