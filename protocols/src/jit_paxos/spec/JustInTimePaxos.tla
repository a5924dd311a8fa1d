-------------------------------------------- MODULE JustInTimePaxos --------------------------------------------
(* Just-In-Time Paxos as Faultline repairs it. The protocol and the names of the actions are from Jordan Halterman's
   draft of 22 September 2020, in the just-in-time-paxos repository.

   Clocks are left out, so what holds here holds however wrong they are: a backup may append any new request or pass
   over it, and the primary may append it or abort it. A log stands for its own hash. Whatever has been sent may be
   acted on at any later time, or never. Every variable of a replica is on disk, so a crash changes nothing. *)
EXTENDS Integers, Sequences, FiniteSets, TLC

CONSTANTS Replicas, Clients,  \* The replicas are numbered from 0.
          Views, Seqs         \* The views that replicas may enter, and the sequence numbers that clients may use.

\* The repairs. FALSE puts back what the draft does.
CONSTANTS StrictMajority,   \* Half of the replicas are not a quorum.
          LargeFastQuorum,  \* The fast path needs more than a majority.
          ReadsInLog,       \* A read is an entry like any other.
          AbortsCommit,     \* A client believes an abort only once it has committed.
          MergeWholeLogs,   \* A new primary extends one log, and does not fill each slot apart.
          MergeOnce         \* A view starts once.

VARIABLES view,        \* By replica.
          lastNormal,  \* By replica: the latest view whose log it installed.
          log,         \* By replica: a sequence of [client, seq, aborted].
          synced,      \* By replica: how much of its log it knows to match the primary's.
          requests,    \* By client: the sequence numbers that it has sent.
          responses,   \* By client: a tally for each view and log with which its open request has been answered.
          votes,       \* What each replica held on entering each view.
          led,         \* By view that has started: its primary's log, and the length with which that began.
          client,      \* By client: its latest operation.
          commits      \* The [view, log] that clients have seen commit. One stands for the shorter ones of its view.

vars == <<view, lastNormal, log, synced, requests, responses, votes, led, client, commits>>

N == Cardinality(Replicas)
SlowQuorum == IF StrictMajority THEN N \div 2 + 1 ELSE (N + 1) \div 2
FastQuorum == IF LargeFastQuorum THEN (2 * N - SlowQuorum) \div 2 + 1 ELSE SlowQuorum
\* So many of a view's votes hold any fast commit. A large fast quorum makes that over half, which no rival can match.
Threshold == FastQuorum + SlowQuorum - N

Greatest(numbers) == CHOOSE n \in numbers : \A other \in numbers : other <= n
Prefix(s, n) == SubSeq(s, 1, n)
IsPrefix(s, t) == Len(s) <= Len(t) /\ Prefix(t, Len(s)) = s
Primary(v) == v % N
IsNormal(r) == lastNormal[r] = view[r]
Leads(r) == IsNormal(r) /\ r = Primary(view[r])

\* `after` is how many slots had committed when it began, and `saw` is the length of the log on which it ended.
Operation(seq, status, saw) ==
    [seq |-> seq, status |-> status, saw |-> saw, after |-> Greatest({0} \cup {Len(seen.log) : seen \in commits})]

Init == /\ view = [r \in Replicas |-> 0] /\ lastNormal = [r \in Replicas |-> 0]
        /\ log = [r \in Replicas |-> <<>>] /\ synced = [r \in Replicas |-> 0]
        /\ requests = [c \in Clients |-> {}] /\ responses = [c \in Clients |-> {}]
        /\ votes = {} /\ led = (0 :> [log |-> <<>>, start |-> 0]) /\ commits = {}
        /\ client = [c \in Clients |-> Operation(0, "ok", 0)]

---- \* Clients

\* Any operation that goes through the log. The client gives up on the one before, which may yet take effect.
Write(c, seq) ==
    /\ seq > client[c].seq
    /\ client' = [client EXCEPT ![c] = Operation(seq, "open", 0)]
    /\ requests' = [requests EXCEPT ![c] = @ \cup {seq}] /\ responses' = [responses EXCEPT ![c] = {}]
    /\ UNCHANGED <<view, lastNormal, log, synced, votes, led, commits>>

\* The draft's read, which takes the word of any replica that believes itself primary.
Read(c, r) ==
    /\ ~ReadsInLog /\ client[c].status # "open" /\ Leads(r)
    /\ client' = [client EXCEPT ![c] = Operation(@.seq, "ok", Len(log[r]))]
    /\ UNCHANGED <<view, lastNormal, log, synced, requests, responses, votes, led, commits>>

\* The replicas `all` gave one answer in view v, and those in `sure` had synced it.
IsCommitted(v, all, sure) == Primary(v) \in all /\ (Cardinality(all) >= FastQuorum \/ Cardinality(sure) >= SlowQuorum)

\* The client ends its operation, having had some of the responses in a tally.
HandleWriteResponse(c, tally, all, sure) ==
    LET aborted == tally.log[Len(tally.log)].aborted
    IN  /\ all \subseteq tally.all /\ sure \subseteq all \cap tally.sure
        /\ IF IsCommitted(tally.view, all, sure)
           THEN commits' = {old \in commits : old.view # tally.view \/ ~IsPrefix(old.log, tally.log)}
                               \cup {[view |-> tally.view, log |-> tally.log]}
           ELSE ~AbortsCommit /\ aborted /\ Primary(tally.view) \in all /\ UNCHANGED commits
        /\ client' = [client EXCEPT ![c].status = IF aborted THEN "fail" ELSE "ok", ![c].saw = Len(tally.log)]
        /\ responses' = [responses EXCEPT ![c] = {}]
        /\ UNCHANGED <<view, lastNormal, log, synced, requests, votes, led>>

---- \* Within a view

Respond(tallies, r, prefix, isSure) ==
    LET same == {tally \in tallies : tally.view = view[r] /\ tally.log = prefix}
    IN  (tallies \ same) \cup {[view |-> view[r], log |-> prefix, all |-> {r} \cup UNION {old.all : old \in same},
                                sure |-> (IF isSure THEN {r} ELSE {}) \cup UNION {old.sure : old \in same}]}

\* Replica r stores a log of which n entries are synced, and answers the open requests in `slots`.
Store(r, new, n, slots) ==
    /\ log' = [log EXCEPT ![r] = new] /\ synced' = [synced EXCEPT ![r] = n]
    /\ \E awaited \in {{i \in slots : LET op == client[new[i].client] IN op.seq = new[i].seq /\ op.status = "open"}} :
           responses' = [c \in Clients |->
               IF \A i \in awaited : new[i].client # c THEN responses[c]
               ELSE LET i == CHOOSE i \in awaited : new[i].client = c
                    IN  Respond(responses[c], r, Prefix(new, i), i <= n)]
    /\ UNCHANGED <<view, requests, votes, client, commits>>

Place(r, c, seq, aborted) ==
    LET new == Append(log[r], [client |-> c, seq |-> seq, aborted |-> aborted])
    IN  /\ IsNormal(r) /\ seq \in requests[c]
        /\ SelectSeq(log[r], LAMBDA entry : entry.client = c /\ entry.seq >= seq) = <<>>
        /\ Store(r, new, IF Leads(r) THEN Len(new) ELSE synced[r], {Len(new)})
        /\ led' = IF Leads(r) THEN [led EXCEPT ![view[r]].log = new] ELSE led
        /\ UNCHANGED lastNormal

HandleWriteRequest(r, c, seq) == Place(r, c, seq, FALSE)

\* Only a request that some other has overtaken can be late.
Abort(r, c, seq) == Leads(r) /\ log[r] # <<>> /\ Place(r, c, seq, TRUE)

\* A backup learns the primary's first n entries. If it guessed them all, what follows may have committed, and stays.
HandleRepairResponse(r, n) ==
    /\ IsNormal(r) /\ n \in synced[r] + 1..Len(led[view[r]].log)
    /\ \E right \in {Prefix(led[view[r]].log, n)} :
           Store(r, IF IsPrefix(right, log[r]) THEN log[r] ELSE right, n, synced[r] + 1..n)
    /\ UNCHANGED <<lastNormal, led>>

---- \* Between views

Enter(r, v) ==
    /\ v \in Views /\ view' = [view EXCEPT ![r] = v]
    /\ votes' = votes \cup {[view |-> v, from |-> r, normal |-> lastNormal[r], synced |-> synced[r], log |-> log[r]]}
    /\ UNCHANGED <<lastNormal, log, synced, requests, responses, led, client, commits>>

ChangeView(r) == Enter(r, view[r] + 1)

HandleViewChangeRequest(r, v) == v > view[r] /\ v \in {vote.view : vote \in votes} /\ Enter(r, v)

\* The logs with which a view may start on these votes. The repaired protocol has just one.
combineLogs(ballots) ==
    LET latest == {vote \in ballots : \A other \in ballots : other.normal <= vote.normal}
        best == CHOOSE vote \in latest : \A other \in latest : other.synced <= vote.synced
        base == Prefix(best.log, best.synced)
        extensions == UNION {{Prefix(vote.log, n) : n \in best.synced + 1..Len(vote.log)} : vote \in latest}
        IsHeld(s) == IsPrefix(base, s) /\ Cardinality({vote \in latest : IsPrefix(s, vote.log)}) >= Threshold
        kept == {base} \cup {s \in extensions : IsHeld(s)}
        slots == 1..Greatest({Len(vote.log) : vote \in latest})
        InSlot(i) == {vote.log[i] : vote \in {other \in latest : i <= Len(other.log)}}
    IN  IF MergeWholeLogs THEN {s \in kept : \A other \in kept : Len(other) <= Len(s)}
        ELSE {s \in [slots -> UNION {InSlot(i) : i \in slots}] : \A i \in slots : s[i] \in InSlot(i)}

Install(r, new) == lastNormal' = [lastNormal EXCEPT ![r] = view[r]] /\ Store(r, new, Len(new), DOMAIN new)

\* With any more votes than a slow quorum, two rivals could both reach the threshold.
HandleViewChangeResponse(r, voters) ==
    LET ballots == {vote \in votes : vote.view = view[r] /\ vote.from \in voters}
    IN  /\ r = Primary(view[r]) /\ r \in voters
        /\ IsNormal(r) => ~MergeOnce /\ Len(log[r]) = led[view[r]].start
        /\ Cardinality(voters) = SlowQuorum /\ Cardinality(ballots) = SlowQuorum
        /\ \E new \in combineLogs(ballots) :
               Install(r, new) /\ led' = (view[r] :> [log |-> new, start |-> Len(new)]) @@ led

\* A backup that joins late is sent the primary's log as it then is, of n entries.
HandleStartViewRequest(r, n) ==
    /\ ~IsNormal(r) /\ view[r] \in DOMAIN led /\ n \in led[view[r]].start..Len(led[view[r]].log)
    /\ \E new \in {Prefix(led[view[r]].log, n)} : Install(r, new)
    /\ UNCHANGED led

Begin(c) == \E seq \in Seqs : Write(c, seq)
End(c) == \/ \E tally \in responses[c] : \E all \in SUBSET tally.all :
                 HandleWriteResponse(c, tally, all, all \cap tally.sure)
          \/ \E r \in Replicas : Read(c, r)
Serve(r) == \/ \E c \in Clients : \E seq \in requests[c] : HandleWriteRequest(r, c, seq) \/ Abort(r, c, seq)
            \/ view[r] \in DOMAIN led /\ \E n \in 0..Len(led[view[r]].log) :
                   HandleRepairResponse(r, n) \/ HandleStartViewRequest(r, n)
            \/ ChangeView(r) \/ \E v \in Views : HandleViewChangeRequest(r, v)
            \/ r = Primary(view[r]) /\ \E voters \in SUBSET Replicas : HandleViewChangeResponse(r, voters)

Next == (\E c \in Clients : Begin(c) \/ End(c)) \/ (\E r \in Replicas : Serve(r))
Spec == Init /\ [][Next]_vars

---- \* Invariants

\* The commits that clients have seen, and those that they would see if every response arrived.
Commits == commits \cup {t \in UNION {responses[c] : c \in Clients} : IsCommitted(t.view, t.all, t.sure)}

\* All commits are of one log.
Inv == \A a, b \in Commits : IsPrefix(a.log, b.log) \/ IsPrefix(b.log, a.log)

\* A commit is synced wherever a later view has been installed, and no rival is synced in its own view.
CommitsSurvive ==
    \A commit \in Commits, r \in Replicas :
        LET sure == Prefix(log[r], synced[r])
        IN  lastNormal[r] >= commit.view =>
                IsPrefix(commit.log, sure) \/ (lastNormal[r] = commit.view /\ IsPrefix(sure, commit.log))

\* An operation sees every slot that had committed when it began.
NothingStale == \A c \in Clients : client[c].status # "open" => client[c].saw >= client[c].after

\* A request that its client takes to have failed never takes effect.
AbortsAreFinal ==
    \A c \in Clients, commit \in Commits : client[c].status = "fail" =>
        \A i \in DOMAIN commit.log : commit.log[i] # [client |-> c, seq |-> client[c].seq, aborted |-> FALSE]
=================================================================================================================
