-------------------------------------------- MODULE MCParallelRaftSE --------------------------------------------
(* Two searches, each a part of Next, since the whole of it is too large even at these bounds. The bounds are guards
   and not state constraints, because TLC checks every invariant on each state that a constraint discards. *)
EXTENDS ParallelRaftSE

CONSTANTS Terms, Indices

\* Requests are numbers, each from a client of its own. The leader of term t proposes t, so any two terms can disagree.
Never(r, s) == FALSE
Propose(i) == nextIndex[i] < Indices /\ ClientRequest(i, currentTerm[i])
Store(i, n) == (\E p \in leaderLog[n] : p.term = currentTerm[i] /\ i \notin p.acks) /\ HandleRequestSyncRequest(i, n)
Commit(i, n) == \E p \in leaderLog[n] : ~p.committed /\ p.term = currentTerm[i] /\ CommitEntry(i, n, p.acks)

(* Wide takes the actions of the log in every order. It leaves out execution, and with it answers and snapshots. *)
Wide == \E i \in Server :
    \/ currentTerm[i] < Terms /\ Timeout(i)
    \/ \E term \in 1 .. Terms : UpdateTerm(i, term)
    \/ \E c \in Server : HandleRequestVoteRequest(i, c)
    \/ \E Q \in SUBSET DOMAIN votes[i] : BecomeLeaderCandidate(i, Q, NoOp)
    \/ BecomeLeader(i) \/ Propose(i)
    \/ \E n \in DOMAIN leaderLog : \/ Store(i, n) \/ Commit(i, n)
                                   \/ n \notin DOMAIN committed[i] /\ (HandleRequestCommitRequest(i, n) \/ Repair(i, n))
    \/ \E kept \in SUBSET DOMAIN committed[i] :
           (currentState[i] # "Follower" \/ kept # DOMAIN committed[i]) /\ Restart(i, kept, 0)
Symmetry == Permutations(Server)

(* Deep narrows the search, to reach a third term and a second index. An election runs without interruption and ends
   at a bare quorum, and a leader does at once what needs nobody else. Followers only vote and store, and nobody
   restarts. Servers are numbers, and in place of symmetry 1 wins the first term with the vote of 2. *)
Stand(i) == /\ currentTerm[i] < Terms /\ \A j \in Server : currentTerm[j] <= currentTerm[i]
            /\ currentTerm[i] = 0 => i = 1
            /\ Timeout(i)
Elect(c) == IF IsQuorum(DOMAIN votes[c])
            THEN \E filler \in Request \cup {NoOp} : BecomeLeaderCandidate(c, DOMAIN votes[c], filler)
            ELSE \E i \in IF currentTerm[c] = 1 THEN {2} ELSE Server : HandleRequestVoteRequest(i, c)
Prompt == \E i \in Server :
    \/ currentState[i] = "Candidate" /\ Elect(i)
    \/ Leads(i) /\ \/ BecomeLeader(i) \/ Execute(i)
                   \/ \E n \in DOMAIN leaderLog : Store(i, n) \/ Commit(i, n) \/ (n >= answered /\ Answer(i, n))
Deep == IF ENABLED Prompt THEN Prompt
        ELSE \E i \in Server : Stand(i) \/ Propose(i) \/ \E n \in DOMAIN leaderLog : Store(i, n)
=================================================================================================================
