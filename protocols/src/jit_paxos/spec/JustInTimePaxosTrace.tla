------------------------------------------ MODULE JustInTimePaxosTrace ------------------------------------------
(* Maps the steps of a run to the actions of JustInTimePaxos. *)
EXTENDS Faultline
VARIABLES view, lastNormal, log, synced, requests, responses, votes, led, client, commits

JIT(trace) == INSTANCE JustInTimePaxos
    WITH Replicas <- Nodes, Clients <- 0..trace.clients - 1, Views <- Nat, Seqs <- Nat,
         StrictMajority <- TRUE, LargeFastQuorum <- TRUE, ReadsInLog <- TRUE,
         AbortsCommit <- TRUE, MergeWholeLogs <- TRUE, MergeOnce <- TRUE

TraceInit(trace) == JIT(trace)!Init

\* A replica reports that its log is now `kept` of the entries that it had, and then `entries`. If a snapshot stands for
\* the former, it may be a peer's, and only their number is known.
Stored(r, state, isSnapshot) ==
    LET before == IF isSnapshot THEN log'[r] ELSE log[r]
    IN  /\ view'[r] = state.view /\ lastNormal'[r] = state.lastNormal /\ synced'[r] = state.synced
        /\ state.kept \in 0..Len(before) /\ log'[r] = SubSeq(before, 1, state.kept) \o state.entries

Ends(trace, c, args, state) ==
    \E tally \in responses[c] :
        /\ tally.view = args.view /\ Len(tally.log) = state.length /\ tally.log[state.length] = state.entry
        /\ JIT(trace)!HandleWriteResponse(c, tally, args.all, args.sure)

Takes(trace, action, r, state, voters) ==
    LET last == state.entries[Len(state.entries)]
        appends == state.entries # <<>> /\ last.client \in DOMAIN requests
    IN  CASE action = "HandleWriteRequest"       -> appends /\ JIT(trace)!HandleWriteRequest(r, last.client, last.seq)
          [] action = "Abort"                    -> appends /\ JIT(trace)!Abort(r, last.client, last.seq)
          [] action = "HandleRepairResponse"     -> JIT(trace)!HandleRepairResponse(r, state.synced)
          [] action = "ChangeView"               -> JIT(trace)!ChangeView(r)
          [] action = "HandleViewChangeRequest"  -> JIT(trace)!HandleViewChangeRequest(r, state.view)
          [] action = "HandleViewChangeResponse" -> JIT(trace)!HandleViewChangeResponse(r, voters)
          [] action = "HandleStartViewRequest"   -> JIT(trace)!HandleStartViewRequest(r, state.synced)

\* A disk holds what the spec has already, or else the step that the crash interrupted.
Recovers(trace, r, state) ==
    \/ UNCHANGED <<view, lastNormal, log, synced, requests, responses, votes, led, client, commits>>
    \/ \E action \in {"HandleWriteRequest", "Abort", "HandleRepairResponse", "ChangeView", "HandleViewChangeRequest",
                      "HandleStartViewRequest"} : Takes(trace, action, r, state, {})
    \/ \E voters \in SUBSET Nodes : Takes(trace, "HandleViewChangeResponse", r, state, voters)

TraceStep(trace, step) ==
    LET stored == Stored(step.node, step.state, step.args.snapshot)
    IN  CASE step.action = "Write"               -> JIT(trace)!Write(step.client, step.args.seq)
          [] step.action = "HandleWriteResponse" -> Ends(trace, step.client, step.args, step.state)
          [] step.action = "Recover"             -> Recovers(trace, step.node, step.state) /\ stored
          [] OTHER -> Takes(trace, step.action, step.node, step.state, step.args.voters) /\ stored
=================================================================================================================
