---------------------------------------------------- MODULE BlueTrace --------------------------------------------------
(* Maps the steps of one object to the actions of Blue.                                                               *)
EXTENDS Faultline
CONSTANT Drift  \* Every clock's rate is within this many parts in a hundred of true time.
VARIABLES configs, decrees, grant, disk, lead, sent, now, seen

\* How long a lease lasts on the slowest clock, rounded up. The master must wait as long, however the clocks really run.
Longest(lease) == (100 * lease + 99 - Drift) \div (100 - Drift)

\* A client counts its requests afresh in each life.
NumberOf(id) == id.client.life * 1000000 + id.seq

B(trace) == INSTANCE Blue
    WITH Rep <- Nodes, IPrim <- trace.instance % Cardinality(Nodes),
         Client <- 0..(trace.clients - 1), Val <- Nat, NoVal <- Nil, Number <- Nat \ {0},
         MinOk <- IF Cardinality(Nodes) = 1 THEN 1 ELSE trace.settings.min_ok,
         \* These are equal, unless times have been rounded and the run is owed the benefit of the doubt.
         Lease <- Longest(trace.settings.lease + trace.rounding) + trace.rounding,
         Wait <- Longest(trace.settings.lease) - trace.rounding, Delay <- Nat,
         UseLeases <- TRUE, CheckVersion <- TRUE, CheckStamp <- TRUE

TraceInit(trace) == B(trace)!Blue_Init

Stutter == UNCHANGED <<configs, decrees, grant, disk, lead, sent, now, seen>>

MasterStep(trace, step) ==
    LET decreed == B(trace)!PrimReportsDeath(step.state.secondaries)
        deposed == B(trace)!PrimReportedDead(step.state.primary)
        last == configs'[Len(configs')]
    IN  /\ CASE step.action = "PrimReportsDeath" -> decreed
             [] step.action = "PrimReportedDead" -> deposed
             [] step.action = "GrantLease"       -> B(trace)!GrantLease(step.args.to, step.time)
             \* The disk holds what the spec has already, or else the step that a crash interrupted.
             [] step.action = "RecoverMaster"    -> Stutter \/ decreed \/ deposed
        /\ step.state = [version |-> Len(configs'), primary |-> last.primary, secondaries |-> last.secondaries]

ReplicaStep(trace, step) ==
    LET r == step.node
        args == step.args
        state == step.state
        store(stamp) == B(trace)!Blue_StoreUpdate(r, stamp[1], stamp[2])
        write(id, value) == B(trace)!CliWrite(r, id.client.index, NumberOf(id), value)
    IN  /\ CASE step.action = "Blue_StoreUpdate"      -> store(args.stamp)
             [] step.action = "Blue_CliRead"          -> B(trace)!Blue_CliRead(r, step.time)
             [] step.action = "CliWrite"              -> write(args.id, args.value)
             [] step.action = "Blue_ReplyFinishedWrite" ->
                    B(trace)!Blue_ReplyFinishedWrite(r, args.id.client.index, NumberOf(args.id), args.ok)
             [] step.action = "LearnConfig"           -> B(trace)!LearnConfig(r, args.version)
             [] step.action = "Reconcile"             -> B(trace)!Reconcile(r)
             [] step.action = "PrimaryKillsFailedRep" -> B(trace)!PrimaryKillsFailedRep(r, args.failed)
             [] step.action = "CopyToJoiner"          -> B(trace)!CopyToJoiner(r, args.joiner)
             [] step.action = "AddJoiner"             -> B(trace)!AddJoiner(r, args.joiner)
             [] step.action = "AskFreshVersion"       -> B(trace)!AskFreshVersion(r)
             [] step.action = "Restart" -> IF lead[r] = B(trace)!Idle THEN Stutter ELSE B(trace)!Restart(r)
             \* As for the master. It comes just before Restart.
             [] step.action = "RecoverReplica" ->
                    \/ Stutter
                    \/ B(trace)!LearnConfig(r, state.version)
                    \/ state.stamp # disk[r].stamp /\ store(state.stamp)
                    \/ B(trace)!Reconcile(r)
                    \/ args.last # Nil /\ write(args.last, state.value)
        /\ state = [version |-> disk'[r].version, stamp |-> disk'[r].stamp, value |-> disk'[r].data.value]

TraceStep(trace, step) == IF step.node \in Nodes THEN ReplicaStep(trace, step) ELSE MasterStep(trace, step)
========================================================================================================================
