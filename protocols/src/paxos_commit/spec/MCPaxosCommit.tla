--------------------------- MODULE MCPaxosCommit ---------------------------
\* PaxosCommit at bounds that TLC can search.
EXTENDS PaxosCommit, FiniteSets, TLC

Majorities == {quorum \in SUBSET Acceptor : Cardinality(quorum) = Cardinality(Acceptor) \div 2 + 1}
Symmetry == Permutations(RM) \cup Permutations(Acceptor)
=============================================================================
