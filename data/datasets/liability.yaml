version: 1
title: Liability losses and their expenses
source: https://github.com/dutangc/CASdatasets
credit: Frees and Valdez's original data, from Dutang and Charpentier, CASdatasets (GPL ≥ 2)
policies:
  file: lossalaefull.rda
  url: https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/lossalaefull.rda
  sha256: 73d782344a4d3264eedeaa6590fcfdac60c888f116f6f4964f7c9932cd2a9a1b
columns:  # each row is one claim, with its expense in ALAE and any limit in Limit
  amount: Loss
