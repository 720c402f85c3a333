"""Oh, Jeong, Ahn and Valdez, On a Multi-Year Microlevel Collective Risk Model.

It builds on `collective`.

model              The specification, with its forecast and simulation
loadings           The correlations of equation 6, and the valid region of equation 9
likelihood         From counts and sizes to the latent scale, and back for the derivatives
gaussian_integral  The integral over the shared factor: Corollary 1
student_integral   The further integral over the t copula's scale: Corollary 2, corrected
"""
