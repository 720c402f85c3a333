"""Oh, Ahn and Lee, On Copula-based Collective Risk Models. It builds on `collective`.

model         The specification, with its forecast and simulation
correlations  The valid regions of ρ₁ and ρ₂: equation 17, and Theorem 2 corrected
likelihood    The hurdle, the margins and the copula together: Theorems 3 and 4
density       The copula's part, on the latent scale: equations 20 and 27
"""
