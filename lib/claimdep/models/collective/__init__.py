"""What the micro-level and the factor copula share: a count with its individual claims.

model              The margins and their options
claim_correlation  Oh, Ahn and Lee's matrices: equations 6 and 7, Propositions 3 and 4, Theorem 2
law                The joint law of one period, from which both models forecast and simulate
long_tables        Shorter sums over the counts, where those are large
noise              The random and quasi-random numbers behind its draws
means              The mean total of many rows from that of a few
sums               The distribution of a sum over the claims, from draws
forecast           The total loss, with Oh, Ahn and Lee's Proposition 5 and Corollary 2
"""
