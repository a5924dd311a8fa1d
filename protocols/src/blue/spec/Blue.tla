-------------------------------------------------------- MODULE Blue ---------------------------------------------------
(* One object of Blue, as repaired. It follows the public TLA+ module Blue, which appears to be Geambasu, Birrell and *)
(* MacCormick's model of Niobe, and keeps that module's names. Leases, stamps, restarts and joining are our own.      *)
(*                                                                                                                    *)
(* Time is true time, and nobody has a clock. Drift is covered by two bounds, Lease and Wait, and reads are safe when *)
(* Wait >= Lease. Nobody is ever known to be dead: any member may be voted out at any moment.                         *)
EXTENDS Integers, Sequences, FiniteSets

CONSTANTS Rep, IPrim,   \* The replicas, and the first primary.
          Client, Val, NoVal,
          Number,       \* What a client numbers its writes with, in rising order from above 0.
          MinOk,        \* The copies that a write needs to be answered ok.
          Lease,        \* The longest that a lease lasts after its grant, which is on the slowest clock.
          Wait,         \* The least that the master waits for a lease to end, which is on the fastest clock.
          Delay,        \* How much time may pass between two steps that depend on it.
          UseLeases, CheckVersion, CheckStamp   \* The repairs. Each is TRUE in the protocol.

VARIABLES configs,      \* Every configuration that the master has made, by version.
          decrees,      \* The sets of secondaries that the primary has asked for in the current version.
          grant,        \* Who was last granted the lease, and until when the master keeps it from others.
          disk,         \* What each replica has stored: the highest version seen, and data with its stamp.
          lead,         \* What each replica has as a primary, and loses in a crash.
          sent,         \* sent[v][n] is the update stamped <<v, n>>. It may arrive late, often or never.
          now,          \* When a lease was last granted or used.
          seen          \* For the invariants: each client's latest write that a reply or a read has revealed.
master == <<configs, decrees, grant>>
vars == <<master, disk, lead, sent, now, seen>>

Max(a, b) == IF a > b THEN a ELSE b
Before(s, t) == s[1] < t[1] \/ (s[1] = t[1] /\ s[2] < t[2])
Version == Len(configs)
Current == configs[Version]
Members(config) == {config.primary} \cup config.secondaries
Secondaries(r) == configs[disk[r].version].secondaries
NoWrites == [c \in Client |-> 0]

\* A lease of 0 has not been granted. `acked` is who is known to have stored the primary's data, or something later.
Idle == [phase |-> "idle", lease |-> 0, acked |-> {}]
Ready(r) == lead[r].phase = "leading" /\ Secondaries(r) \subseteq lead[r].acked
MayRead(r, time) == Ready(r) /\ (UseLeases => time < lead[r].lease)

Blue_Init ==
    /\ configs = <<[primary |-> IPrim, secondaries |-> Rep \ {IPrim}]>>
    /\ decrees = {}
    /\ grant = [holder |-> IPrim, until |-> 0]
    /\ disk = [r \in Rep |-> [version |-> 0, stamp |-> <<0, 0>>, data |-> [value |-> NoVal, writes |-> NoWrites]]]
    /\ lead = [r \in Rep |-> Idle]
    /\ sent = << <<>> >>
    /\ now = 0
    /\ seen = NoWrites

------------------------------------------------------------------------------------------------------------------------
(* The master. Its restart is no step: it keeps its configurations, and makes up for a lost grant by waiting longer.  *)

Configure(primary, secondaries) ==
    /\ configs' = Append(configs, [primary |-> primary, secondaries |-> secondaries])
    /\ decrees' = {}
    /\ sent' = Append(sent, <<>>)
    /\ UNCHANGED <<grant, disk, lead, now, seen>>

\* The primary gets what it asked for, be that fewer secondaries, one more or only a fresh version.
PrimReportsDeath(secondaries) == secondaries \in decrees /\ Configure(Current.primary, secondaries)

PrimReportedDead(r) ==
    /\ r \in Current.secondaries /\ disk[r].version = Version
    /\ Configure(r, Current.secondaries \ {r})

\* The primary has the lease at once. One that hears of it late, or never, only does less.
GrantLease(r, time) ==
    /\ r = Current.primary /\ disk[r].version = Version
    /\ UseLeases => (r = grant.holder \/ time >= grant.until)
    /\ time >= now /\ now' = time
    /\ grant' = [holder |-> r, until |-> time + Wait]
    /\ lead' = [lead EXCEPT ![r].lease = time + Lease]
    /\ UNCHANGED <<configs, decrees, disk, sent, seen>>

------------------------------------------------------------------------------------------------------------------------
(* Every replica.                                                                                                     *)

\* This is the only way to begin leading, so no version is led both before and after a restart.
LearnConfig(r, v) ==
    /\ v \in (disk[r].version + 1)..Version
    /\ disk' = [disk EXCEPT ![r].version = v]
    /\ lead' = [lead EXCEPT ![r] = IF configs[v].primary = r THEN [Idle EXCEPT !.phase = "waiting"] ELSE Idle]
    /\ UNCHANGED <<master, sent, now, seen>>

\* Refusing an update is no step. The sender heeds an acknowledgement only of its latest.
Blue_StoreUpdate(r, v, n) ==
    /\ v \in DOMAIN sent /\ n \in DOMAIN sent[v] /\ r \in sent[v][n].to
    /\ CheckVersion => v >= disk[r].version
    /\ LET p == configs[v].primary
           stores == Before(disk[r].stamp, <<v, n>>) \/ v < disk[r].version \/ ~CheckStamp
           heeded == lead[p].phase = "leading" /\ disk[p].version = v /\ n = Len(sent[v])
           stored == [version |-> Max(v, disk[r].version), stamp |-> <<v, n>>, data |-> sent[v][n].data]
       IN  /\ disk' = IF stores THEN [disk EXCEPT ![r] = stored] ELSE disk
           /\ lead' = [lead EXCEPT ![r] = IF v > disk[r].version THEN Idle ELSE @,
                                   ![p].acked = IF heeded THEN @ \cup {r} ELSE @]
    /\ UNCHANGED <<master, sent, now, seen>>

Restart(r) == lead[r] # Idle /\ lead' = [lead EXCEPT ![r] = Idle] /\ UNCHANGED <<master, disk, sent, now, seen>>

------------------------------------------------------------------------------------------------------------------------
(* The primary, or a replica that still takes itself for it.                                                          *)

Send(r, to, data) == sent' = [sent EXCEPT ![disk[r].version] = Append(@, [to |-> to, data |-> data])]

StartRound(r, data) ==
    /\ Send(r, Secondaries(r), data)
    /\ disk' = [disk EXCEPT ![r].stamp = <<disk[r].version, Len(sent[disk[r].version]) + 1>>, ![r].data = data]
    /\ lead' = [lead EXCEPT ![r].phase = "leading", ![r].acked = {}]
    /\ UNCHANGED <<master, now, seen>>

\* A grant, even one that has run out, shows that no earlier primary can still read.
Reconcile(r) == lead[r].phase = "waiting" /\ lead[r].lease > 0 /\ StartRound(r, disk[r].data)

CliWrite(r, c, number, value) ==
    /\ Ready(r) /\ number > disk[r].data.writes[c]
    /\ StartRound(r, [disk[r].data EXCEPT !.value = value, !.writes[c] = number])

\* This answers a repeated request too. The write is visible whether or not the answer is ok.
Blue_ReplyFinishedWrite(r, c, number, ok) ==
    /\ Ready(r) /\ number = disk[r].data.writes[c]
    /\ ok = (1 + Cardinality(Secondaries(r)) >= MinOk)
    /\ seen' = [seen EXCEPT ![c] = Max(@, number)]
    /\ UNCHANGED <<master, disk, lead, sent, now>>

\* It returns disk[r].data.value.
Blue_CliRead(r, time) ==
    /\ MayRead(r, time)
    /\ time >= now /\ now' = time
    /\ seen' = [c \in Client |-> Max(seen[c], disk[r].data.writes[c])]
    /\ UNCHANGED <<master, disk, lead, sent>>

\* It stops leading this version for good, since the master may act on the decree at any later time.
Decree(r, secondaries) ==
    /\ decrees' = IF disk[r].version = Version THEN decrees \cup {secondaries} ELSE decrees
    /\ lead' = [lead EXCEPT ![r] = Idle]
    /\ UNCHANGED <<configs, grant, disk, sent, now, seen>>

PrimaryKillsFailedRep(r, failed) ==
    /\ lead[r].phase = "leading" /\ failed # {} /\ failed \subseteq Secondaries(r)
    /\ Decree(r, Secondaries(r) \ failed)

CopyToJoiner(r, joiner) ==
    /\ Ready(r) /\ joiner \notin Members(configs[disk[r].version])
    /\ Send(r, {joiner}, disk[r].data)
    /\ UNCHANGED <<master, disk, lead, now, seen>>

AddJoiner(r, joiner) ==
    /\ Ready(r) /\ joiner \in lead[r].acked \ Secondaries(r)
    /\ Decree(r, Secondaries(r) \cup {joiner})

AskFreshVersion(r) ==
    /\ lead[r].phase = "idle" /\ disk[r].version > 0 /\ configs[disk[r].version].primary = r
    /\ Decree(r, Secondaries(r))

------------------------------------------------------------------------------------------------------------------------
Blue_Next ==
    \/ \E secondaries \in decrees : PrimReportsDeath(secondaries)
    \/ \E r \in Rep :
        \/ PrimReportedDead(r) \/ Restart(r) \/ Reconcile(r) \/ AskFreshVersion(r)
        \/ \E delay \in Delay : GrantLease(r, now + delay) \/ Blue_CliRead(r, now + delay)
        \/ \E v \in 1..Version : LearnConfig(r, v) \/ \E n \in DOMAIN sent[v] : Blue_StoreUpdate(r, v, n)
        \/ \E c \in Client, number \in Number :
            \/ \E value \in Val : CliWrite(r, c, number, value)
            \/ \E ok \in BOOLEAN : Blue_ReplyFinishedWrite(r, c, number, ok)
        \/ \E failed \in SUBSET Rep : PrimaryKillsFailedRep(r, failed)
        \/ \E joiner \in Rep : CopyToJoiner(r, joiner) \/ AddJoiner(r, joiner)

Blue_Impl == Blue_Init /\ [][Blue_Next]_vars

Blue_TypeInvariant ==
    /\ Current.primary \in Rep /\ Current.secondaries \subseteq Rep \ {Current.primary}
    /\ \A r \in Rep : /\ disk[r].version \in disk[r].stamp[1]..Version
                      /\ disk[r].data \in [value : Val \cup {NoVal}, writes : [Client -> Number \cup {0}]]
                      /\ lead[r].phase \in {"idle", "waiting", "leading"}

UpToDate(r) == \A c \in Client : disk[r].data.writes[c] >= seen[c]
NoStaleMember == \A r \in Members(Current) : UpToDate(r)
NoStaleRead == \A r \in Rep : MayRead(r, now) => UpToDate(r)
OneLease == Cardinality({r \in Rep : now < lead[r].lease}) <= 1
MembersAgree ==
    LET p == Current.primary
    IN  disk[p].version = Version /\ Ready(p) => \A r \in Current.secondaries : disk[r].data = disk[p].data
========================================================================================================================
