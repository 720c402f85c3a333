version: 1
title: RAND Health Insurance Experiment, hospital admissions
source: https://www.statsmodels.org/stable/datasets/generated/randhie.html
credit: RAND Corporation (public domain), as installed with statsmodels
policies:
  package: statsmodels
  file: datasets/randhie/src/randhie.csv
columns:
  policy: zper
  period: year
  count: totadm
  amount: inpdol
  exposure: time
terms:
  frequency: I(xage / 10) + female + disea + logc
  severity: I(xage / 10) + female
rating_factors:
  frequency: I(xage / 10) + female + child + fchild + disea + physlm + hlthg + hlthf + hlthp + logc
  severity: I(xage / 10) + female + child + disea + physlm
holdout: 5
