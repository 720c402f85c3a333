version: 1
title: French motor, 2003–2004, claim by claim
source: https://github.com/dutangc/CASdatasets
credit: Dutang and Charpentier, CASdatasets (GPL ≥ 2)
warning: >-
  Many of the French claims of 2004 are copies of claims of 2003, with the payment raised by 2%, so
  dependence between the two years is an artefact. Use the data set french-claims-2003.
policies:
  file: fremotor1prem0304a.rda
  url: https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/fremotor1prem0304a.rda
  sha256: 01fc33a08b250e8dfcbb8e4caf146142b9cb869ed038ec94b83535e7610e245e
claims:
  file: fremotor1sev0304a.rda
  url: https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/fremotor1sev0304a.rda
  sha256: 84f1f743ddb8af347b22bf53510da1e0ae363326751b981cbf547dc98e6ff648
columns:
  policy: IDpol
  period: Year
  amount: Payment
  date: OccurDate
options:
  repeated: first  # six policy-years appear twice, with different premiums
terms:
  frequency: log(PremTot / 1000)
  severity: log(PremTot / 1000)
rating_factors:
  frequency: >-
    log(PremTot / 1000) + DrivAge + DrivGender + log(BonusMalus) + VehAge + VehGas + VehUsage
    + Garage + Region + PayFreq
  severity: log(PremTot / 1000) + DrivAge + log(BonusMalus) + VehAge + VehGas + Region
holdout: 2004
