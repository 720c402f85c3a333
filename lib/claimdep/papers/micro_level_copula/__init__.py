"""Oh, Ahn and Lee, On Copula-based Collective Risk Models."""
