version: 1
title: Massachusetts towns, 1993–1998
source: https://github.com/dutangc/CASdatasets
credit: Frees and Wang's original data, from Dutang and Charpentier, CASdatasets (GPL ≥ 2)
policies:
  file: usmassBI2.rda
  url: https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/usmassBI2.rda
  sha256: 027795a1950aed9873767b50488821bcdb817481020e3d0f23a44b7f01104d8f
columns:
  policy: TOWNCODE
  period: YEAR
  amount: AC  # bodily injury claims in dollars per unit of exposure
terms:
  severity: I(PCI / 1000) + log(PPSM)
holdout: 1998
