version: 1
title: French motor panel, 1999–2007
source: https://github.com/dutangc/CASdatasets
credit: Dutang and Charpentier, CASdatasets (GPL ≥ 2)
policies:
  file: fremotor2freq9907b.rda
  url: https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/fremotor2freq9907b.rda
  sha256: 096ba2486120bf22fb6347efb7d451c8c720fd33cdaf4439f4a35ff8ee6afd3e
columns:
  policy: IDpol
  period: Year
  count: NbClaim
  exposure: Expo
terms:
  frequency: Usage + VehType + VehPower
holdout: 2007
