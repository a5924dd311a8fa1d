-------------------------------------------- MODULE JustInTimePaxos --------------------------------------------
(* Just-In-Time Paxos as Faultline repairs it. The protocol and the names of the actions are from Jordan Halterman's
   draft of 22 September 2020, in the just-in-time-paxos repository.

   Clocks are left out, so what holds here holds however wrong they are: a backup may append any new request or pass
   over it, and the primary may append it or abort it. A log stands for its own hash. Whatever has been sent may be
   acted on at any later time, or never. Every variable of a replica is on disk, so a crash changes nothing. *)
EXTENDS Integers, Sequences, FiniteSets, TLC

CONSTANTS Replicas,  \* 0..n-1
          Clients,
          Views,     \* Those that replicas may enter.
          Seqs,      \* The sequence numbers that clients may use.
          Nil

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
          responses,   \* By client: the answers to its open request. It would ignore any others.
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

Max(numbers) == CHOOSE n \in numbers : \A other \in numbers : other <= n
Prefix(s, n) == SubSeq(s, 1, n)
IsPrefix(s, t) == Len(s) <= Len(t) /\ Prefix(t, Len(s)) = s
Primary(v) == v % N
IsNormal(r) == lastNormal[r] = view[r]
Leads(r) == IsNormal(r) /\ r = Primary(view[r])
Committed == Max({0} \cup {Len(commit.log) : commit \in commits})

Init == /\ view = [r \in Replicas |-> 0] /\ lastNormal = [r \in Replicas |-> 0]
        /\ log = [r \in Replicas |-> <<>>] /\ synced = [r \in Replicas |-> 0]
        /\ requests = [c \in Clients |-> {}] /\ responses = [c \in Clients |-> {}]
        /\ votes = {} /\ led = (0 :> [log |-> <<>>, start |-> 0]) /\ commits = {}
        \* `after` is how many slots had committed when the operation began, and `saw` the log with which it ended.
        /\ client = [c \in Clients |-> [seq |-> 0, open |-> FALSE, after |-> 0, saw |-> Nil]]

---- \* Clients

\* Any operation that goes through the log. It gives up on the one before, which may yet take effect.
Write(c, seq) ==
    /\ seq > client[c].seq
    /\ client' = [client EXCEPT ![c] = [seq |-> seq, open |-> TRUE, after |-> Committed, saw |-> Nil]]
    /\ requests' = [requests EXCEPT ![c] = @ \cup {seq}]
    /\ responses' = [responses EXCEPT ![c] = {}]
    /\ UNCHANGED <<view, lastNormal, log, synced, votes, led, commits>>

\* The draft's read, which takes the word of any replica that believes itself primary.
Read(c, r) ==
    /\ ~ReadsInLog /\ ~client[c].open /\ Leads(r)
    /\ client' = [client EXCEPT ![c].after = Committed, ![c].saw = log[r]]
    /\ UNCHANGED <<view, lastNormal, log, synced, requests, responses, votes, led, commits>>

FromPrimaries(c) == {m \in responses[c] : m.from = Primary(m.view)}
Matching(c, m) == {other \in responses[c] : other.view = m.view /\ other.log = m.log}
IsCommitted(acks) == \/ Cardinality({m.from : m \in acks}) >= FastQuorum
                     \/ Cardinality({m \in acks : m.synced}) >= SlowQuorum

\* The client ends its operation on the primary's response m, and the responses `acks` that it has had.
HandleWriteResponse(c, m, acks) ==
    /\ m \in acks /\ acks \subseteq Matching(c, m) /\ m.from = Primary(m.view)
    /\ IF IsCommitted(acks)
       THEN commits' = {old \in commits : old.view # m.view \/ ~IsPrefix(old.log, m.log)}
                           \cup {[view |-> m.view, log |-> m.log]}
       ELSE ~AbortsCommit /\ m.log[Len(m.log)].aborted /\ UNCHANGED commits
    /\ client' = [client EXCEPT ![c].open = FALSE, ![c].saw = m.log]
    /\ responses' = [responses EXCEPT ![c] = {}]
    /\ UNCHANGED <<view, lastNormal, log, synced, requests, votes, led>>

---- \* Within a view

\* Replica r stores a log of which n entries are synced, and answers the open requests in `slots`.
Store(r, new, n, slots) ==
    LET Awaited(c) == {i \in slots : new[i].client = c /\ new[i].seq = client[c].seq /\ client[c].open}
        Response(i) == [from |-> r, view |-> view[r], log |-> Prefix(new, i), synced |-> i <= n]
    IN  /\ log' = [log EXCEPT ![r] = new]
        /\ synced' = [synced EXCEPT ![r] = n]
        /\ responses' = [c \in DOMAIN responses |-> responses[c] \cup {Response(i) : i \in Awaited(c)}]
        /\ UNCHANGED <<view, requests, votes, client, commits>>

Place(r, c, seq, aborted) ==
    LET new == Append(log[r], [client |-> c, seq |-> seq, aborted |-> aborted])
    IN  /\ IsNormal(r) /\ seq \in requests[c]
        /\ \A i \in DOMAIN log[r] : log[r][i].client = c => log[r][i].seq < seq
        /\ Store(r, new, IF Leads(r) THEN Len(new) ELSE synced[r], {Len(new)})
        /\ led' = IF Leads(r) THEN [led EXCEPT ![view[r]].log = new] ELSE led
        /\ UNCHANGED lastNormal

HandleWriteRequest(r, c, seq) == Place(r, c, seq, FALSE)

\* Only a request that some other has overtaken can be late.
Abort(r, c, seq) == Leads(r) /\ log[r] # <<>> /\ Place(r, c, seq, TRUE)

\* A backup learns the primary's first n entries. If it guessed them all, what follows may have committed, and stays.
HandleRepairResponse(r, n) ==
    /\ IsNormal(r) /\ n \in synced[r] + 1..Len(led[view[r]].log)
    /\ LET right == Prefix(led[view[r]].log, n)
       IN  Store(r, IF IsPrefix(right, log[r]) THEN log[r] ELSE right, n, synced[r] + 1..n)
    /\ UNCHANGED <<lastNormal, led>>

---- \* Between views

Enter(r, v) ==
    /\ view' = [view EXCEPT ![r] = v]
    /\ votes' = votes \cup {[view |-> v, from |-> r, lastNormal |-> lastNormal[r],
                             synced |-> synced[r], log |-> log[r]]}
    /\ UNCHANGED <<lastNormal, log, synced, requests, responses, led, client, commits>>

ChangeView(r) == view[r] + 1 \in Views /\ Enter(r, view[r] + 1)

HandleViewChangeRequest(r, v) == v > view[r] /\ (\E vote \in votes : vote.view = v) /\ Enter(r, v)

\* The logs with which a view may start on these votes. The repaired protocol has just one.
combineLogs(ballots) ==
    LET latest == {vote \in ballots : \A other \in ballots : other.lastNormal <= vote.lastNormal}
        best == CHOOSE vote \in latest : \A other \in latest : other.synced <= vote.synced
        base == Prefix(best.log, best.synced)
        extensions == UNION {{Prefix(vote.log, n) : n \in Len(base) + 1..Len(vote.log)} : vote \in latest}
        IsHeld(s) == IsPrefix(base, s) /\ Cardinality({vote \in latest : IsPrefix(s, vote.log)}) >= Threshold
        kept == {base} \cup {s \in extensions : IsHeld(s)}
        slots == 1..Max({Len(vote.log) : vote \in latest})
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
    /\ Install(r, Prefix(led[view[r]].log, n))
    /\ UNCHANGED led

Begin == \E c \in Clients, seq \in Seqs : Write(c, seq)

End == \E c \in Clients :
           \/ \E m \in FromPrimaries(c) : \E acks \in SUBSET Matching(c, m) : HandleWriteResponse(c, m, acks)
           \/ \E r \in Replicas : Read(c, r)

Serve(r) == \/ \E c \in Clients : \E seq \in requests[c] : HandleWriteRequest(r, c, seq) \/ Abort(r, c, seq)
            \/ view[r] \in DOMAIN led /\ \E n \in 0..Len(led[view[r]].log) :
                   HandleRepairResponse(r, n) \/ HandleStartViewRequest(r, n)
            \/ ChangeView(r) \/ \E v \in {vote.view : vote \in votes} : HandleViewChangeRequest(r, v)
            \/ r = Primary(view[r]) /\ \E voters \in SUBSET Replicas : HandleViewChangeResponse(r, voters)

Next == Begin \/ End \/ \E r \in Replicas : Serve(r)

Spec == Init /\ [][Next]_vars

---- \* Invariants

\* The commits that clients have seen, and those that they would see if every response arrived.
Commits == commits \cup UNION {{[view |-> m.view, log |-> m.log] :
                                    m \in {o \in FromPrimaries(c) : IsCommitted(Matching(c, o))}} : c \in Clients}

\* All commits are of one log.
Inv == \A a, b \in Commits : IsPrefix(a.log, b.log) \/ IsPrefix(b.log, a.log)

\* A commit is synced wherever a later view has been installed, and no rival is synced in its own view.
CommitsSurvive ==
    \A commit \in Commits, r \in Replicas :
        LET sure == Prefix(log[r], synced[r])
        IN  lastNormal[r] >= commit.view =>
                IsPrefix(commit.log, sure) \/ (lastNormal[r] = commit.view /\ IsPrefix(sure, commit.log))

\* An operation sees every slot that had committed when it began.
NothingStale == \A c \in Clients : client[c].saw # Nil => Len(client[c].saw) >= client[c].after

\* A request that its client takes to have been aborted never takes effect.
AbortsAreFinal ==
    \A c \in Clients, commit \in Commits :
        LET saw == client[c].saw
        IN  saw \notin {Nil, <<>>} /\ saw[Len(saw)].aborted =>
                \A i \in DOMAIN commit.log : commit.log[i] # [saw[Len(saw)] EXCEPT !.aborted = FALSE]
=================================================================================================================
