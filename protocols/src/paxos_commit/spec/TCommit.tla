------------------------------ MODULE TCommit ------------------------------
(* What atomic commit promises, whatever the protocol: the resource managers all commit or all abort, and commit only
   if all of them prepared. The problem and the names are those of Jim Gray and Leslie Lamport's "Consensus on
   Transaction Commit". *)
CONSTANT RM
VARIABLE rmState

TCStates == {rmState[r] : r \in RM}

TCConsistent == ~({"committed", "aborted"} \subseteq TCStates)

\* Where a resource manager in this state may go, as things stand.
TCMoves(state) ==
    LET abort  == IF "committed" \in TCStates THEN {} ELSE {"aborted"}
        commit == IF TCStates \subseteq {"prepared", "committed"} THEN {"committed"} ELSE {}
    IN  CASE state = "working"  -> {"prepared"} \cup abort
          [] state = "prepared" -> commit \cup abort
          [] OTHER              -> {}

TCSpec ==
    /\ \A r \in RM : rmState[r] = "working"
    /\ [][\E r \in RM : \E next \in TCMoves(rmState[r]) : rmState' = [rmState EXCEPT ![r] = next]]_rmState
=============================================================================
