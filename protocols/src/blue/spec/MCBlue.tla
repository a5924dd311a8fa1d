------------------------------------------------------- MODULE MCBlue --------------------------------------------------
(* Bounds for model checking Blue. Time, restarts and repeated messages need none.                                    *)
EXTENDS Blue, TLC

CONSTANTS MaxVersion, MaxUpdates    \* The second counts the updates of one version.

Bounded == Version <= MaxVersion /\ \A v \in DOMAIN sent : Len(sent[v]) <= MaxUpdates

Symmetry == Permutations(Rep \ {IPrim})

\* States count as one if they differ only in the time, or in messages that can no longer have any effect.
Left(deadline) == Max(deadline - now, 0)
Led(v) == disk[configs[v].primary].version <= v
Awaited(v) == \E n \in DOMAIN sent[v] : \E r \in sent[v][n].to : CheckVersion => disk[r].version <= v
Relative(l) == <<l.phase, l.acked, Left(l.lease), l.phase = "waiting" /\ l.lease > 0>>
View == <<[v \in DOMAIN configs |-> IF Led(v) THEN configs[v] ELSE <<>>],
          [v \in DOMAIN sent |-> IF Led(v) \/ Awaited(v) THEN sent[v] ELSE <<>>],
          IF Left(grant.until) > 0 THEN <<grant.holder, Left(grant.until)>> ELSE <<>>,
          [r \in Rep |-> Relative(lead[r])], decrees, disk, seen>>
========================================================================================================================
