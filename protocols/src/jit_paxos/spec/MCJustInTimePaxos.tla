------------------------------------------- MODULE MCJustInTimePaxos -------------------------------------------
(* Small bounds for JustInTimePaxos, and ways to search less of it. *)
EXTENDS JustInTimePaxos

CONSTANT MaxLog

\* Clients are interchangeable, so view 0 may as well start with a given one's entry. That costs less than SYMMETRY.
Bounded == /\ \A r \in Replicas : Len(log[r]) <= MaxLog
           /\ led[0].log # <<>> => led[0].log[1].client = CHOOSE c \in Clients : TRUE

\* Every client begins at once and none ends. With one operation each this hides nothing from Inv or CommitsSurvive:
\* a request may be delayed, and Commits has whatever a client could end on.
AllOpen == IF \E c \in Clients : client[c].seq = 0 THEN \E c \in Clients : Begin(c)
           ELSE \E r \in Replicas : Serve(r)

\* States count as one if they differ only in messages that can no longer have an effect. This relies on MergeOnce.
Essentials ==
    LET MayCommit(tally) == \/ IsPrefix(tally.log, led[tally.view].log)
                            \/ view[Primary(tally.view)] = tally.view /\ IsPrefix(led[tally.view].log, tally.log)
    IN  <<view, lastNormal, log, synced, requests, led, client, commits,
          {vote \in votes : vote.view \notin DOMAIN led},
          [c \in Clients |-> {tally \in responses[c] : MayCommit(tally)}]>>

\* The two below leave out behaviours, for searches that would otherwise take too long.

\* The first primary repairs nobody and never steps down, and nothing else happens until a client hears of its abort.
AbortFirst ==
    /\ view'[0] = 0
    /\ \A r \in Replicas \ {0} :
           /\ view[r] = 0 => synced'[r] = 0 /\ Len(log'[r]) <= 1
           /\ (\A c \in Clients : client[c].status # "fail") => log'[r] = <<>> /\ view'[r] = 0

\* In view 0 only the primary takes entries, and only before anyone has left.
LonePrimary == \A r \in Replicas : view[r] = 0 /\ log'[r] # log[r] => r = 0 /\ votes = {}
=================================================================================================================
