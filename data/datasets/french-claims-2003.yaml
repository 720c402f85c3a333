version: 1
title: French motor, 2003, claim by claim
source: https://github.com/dutangc/CASdatasets
credit: Dutang and Charpentier, CASdatasets (GPL ≥ 2)
policies:
  file: fremotor1prem0304a.rda
  url: https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/fremotor1prem0304a.rda
  sha256: 01fc33a08b250e8dfcbb8e4caf146142b9cb869ed038ec94b83535e7610e245e
  between: {Year: [2003, 2003]}  # many claims of 2004 are copies: see docs/data.md
claims:
  file: fremotor1sev0304a.rda
  url: https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/fremotor1sev0304a.rda
  sha256: 84f1f743ddb8af347b22bf53510da1e0ae363326751b981cbf547dc98e6ff648
  between: {OccurDate: [2003-01-01, 2003-12-31]}
columns:
  policy: IDpol
  period: Year
  amount: Payment
  date: OccurDate
options:
  repeated: first  # three policies appear twice, with different premiums
terms:
  frequency: log(PremTot / 1000)
  severity: log(PremTot / 1000)
rating_factors:
  frequency: >-
    log(PremTot / 1000) + DrivAge + DrivGender + log(BonusMalus) + VehAge + VehGas + VehUsage
    + Garage + Region + PayFreq
  severity: log(PremTot / 1000) + DrivAge + log(BonusMalus) + VehAge + VehGas + Region
