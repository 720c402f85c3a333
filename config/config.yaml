# Override any of these on the command line: make CONFIG="require_data=true seed=7"

size: full           # or quick
papers: all          # or names, as in papers=copula-credibility
require_data: false  # true makes any fallback an error
publish: true        # a full run copies its outputs to notebooks/ and figures/
results: results
seed: 1
chunk: 100           # replications of each scenario in one Monte Carlo job
# dataset: my.yaml   # the portfolio for each notebook's application

# Notebook parameters. The full ones are the papers' sizes, and the notebooks' defaults.
sizes:
  full:
    micro-level-copula: {replications: 500, twin_share: 1.0, simulations: 5000}
    factor-copula: {replications: 500}
    across-the-papers: {simulations: 10000}
    evidence: {replications: 10}
    mixture-models: {twin_share: 1.0}
    copula-credibility: {bootstrap: 1999, simulated_towns: 20000}
  quick:
    micro-level-copula: {replications: 10, twin_share: 0.1, simulations: 500}
    factor-copula: {replications: 10}
    across-the-papers: {simulations: 1000}
    evidence: {replications: 1, portfolios: [rand, usworkcomp, massachusetts]}
    mixture-models: {twin_share: 0.1}
    copula-credibility: {bootstrap: 199, simulated_towns: 2000}
