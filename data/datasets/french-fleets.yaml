version: 1
title: French motor fleets, 2011–2013, claim by claim
source: https://github.com/dutangc/CASdatasets
credit: Dutang and Charpentier, CASdatasets (GPL ≥ 2)
policies:
  file: pg16trainpol.rda
  url: https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/pg16trainpol.rda
  sha256: a63f3ef4638035dd62559770eac298621f76796ab5cf055ae6c7026042654bcd
claims:
  file: pg16trainclaim.rda
  url: https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/pg16trainclaim.rda
  sha256: d1b87f73c7fe74ae698f763e91016a4173d952d4bce75e6882e68e42a9e4297e
columns:
  policy: PolicyID
  period: Year
  count: ClaimNb
  amount: ClaimCharge
  exposure: Exposure
options:
  repeated: sum  # a row for each vehicle, and for each change in mid-term
terms:
  frequency: FleetMgt + FleetSizeCateg + PolicyCateg + PayFreq + VehiclAge + Area
  severity: FleetMgt + VehiclAge
rating_factors:
  frequency: >-
    FleetMgt + FleetSizeCateg + PolicyCateg + PayFreq + VehiclAge + Area + PolicyAgeCateg
    + SumInsured + Deduc + BusinessType
  severity: FleetMgt + VehiclAge + SumInsured + Deduc
holdout: 2013
