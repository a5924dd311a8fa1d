------------------------------------------------------- MODULE MCBlue --------------------------------------------------
(* Bounds for model checking Blue. Time, restarts and repeated messages need none.                                     *)
EXTENDS Blue, TLC

CONSTANTS MaxVersion, MaxUpdates    \* The second counts the updates of one version.

Bounded == Version <= MaxVersion /\ \A v \in DOMAIN sent : Len(sent[v]) <= MaxUpdates

Symmetry == Permutations(Rep \ {IPrim})

\* States count as one if they differ only in the time, or in messages that can no longer have any effect.
Left(deadline) == Max(deadline - now, 0)
Takers(v, update) == {r \in update.to : CheckVersion => disk[r].version <= v}
Led(v) == disk[configs[v].primary].version <= v
View == <<[v \in DOMAIN configs |-> IF v = Version \/ Led(v) THEN configs[v] ELSE <<>>],
          [v \in DOMAIN sent |-> IF Led(v) \/ \E n \in DOMAIN sent[v] : Takers(v, sent[v][n]) # {} THEN sent[v] ELSE <<>>],
          IF Left(grant.until) > 0 THEN <<grant.holder, Left(grant.until)>> ELSE <<>>,
          [r \in Rep |-> <<lead[r].phase, lead[r].acked, Left(lead[r].lease), lead[r].phase = "waiting" /\ lead[r].lease > 0>>],
          decrees, disk, seen>>
========================================================================================================================
