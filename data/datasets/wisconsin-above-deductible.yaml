version: 1
title: Wisconsin property fund, 2006–2010, claims above the deductible
source: https://github.com/OpenActTexts/Loss-Data-Analytics
credit: Frees and co-authors, Loss Data Analytics
policies:
  file: Insample.csv
  url: https://raw.githubusercontent.com/OpenActTexts/Loss-Data-Analytics/32310adb0e3647a5bb737c757443597f0d297f79/Data/Insample.csv
  sha256: 436cc782e87b401e34d00c4d5e7cf801c683f7063c5018fc2d067c104e0b1c96
claims:
  file: CLAIMLEVEL.csv
  url: https://raw.githubusercontent.com/OpenActTexts/Loss-Data-Analytics/32310adb0e3647a5bb737c757443597f0d297f79/Data/CLAIMLEVEL.csv
  sha256: e338a1bd130cb07ffdb2e6a82af8b5eef393cfc703e9a2cf90758c12c5246c95
columns:  # no count: Freq disagrees with the claims file in ten policy-years
  policy: PolicyNum
  period: Year
  amount: Claim
  deductible: Deduct  # Claim is read as the whole loss: docs/data.md has the evidence
terms:
  frequency: LnCoverage + lnDeduct
  severity: LnCoverage + lnDeduct
rating_factors:
  frequency: LnCoverage + lnDeduct + TypeCity + TypeCounty + TypeMisc + TypeSchool + TypeTown + Fire5
  severity: LnCoverage + lnDeduct + TypeCity + TypeCounty + TypeMisc + TypeSchool + TypeTown
holdout: 2010
