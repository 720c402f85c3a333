# A data set's description, format version 1. docs/data.md explains each key.
type: object
required: [version, title, policies, columns]
additionalProperties: false
properties:
  version: {const: 1}
  title: {type: string}
  source: {type: string}
  credit: {type: string}
  warning: {type: string}
  policies: &file
    type: object
    required: [file]
    additionalProperties: false
    dependentRequired: {url: [sha256]}
    properties:
      file: {type: string}
      url: {type: string, pattern: "^https?://"}
      sha256: {type: string, pattern: "^[0-9a-f]{64}$"}
      encoding: {type: string}
      delimiter: {type: string}
      decimal: {enum: [".", ","]}
      dates: {enum: [dmy, mdy]}
      sheet: {type: string}
      text: {type: array, items: {type: string}}
      package: {type: string, pattern: "^\\w+$"}
      between:
        type: object
        additionalProperties:
          type: array
          minItems: 2
          maxItems: 2
          oneOf: [{items: {type: number}}, {items: {type: string, pattern: "^\\d{4}-\\d\\d-\\d\\d$"}}]
  claims: *file
  columns:
    type: object
    additionalProperties: false
    properties:
      policy: &id {type: [string, array], items: {type: string}}
      period: {type: string}
      count: {type: string}
      amount: {type: string}
      exposure: {type: string}
      date: {type: string}
      end: {type: string}
      claim: {type: string}
      deductible: {type: string}
      claims_policy: *id
      claims_period: {type: string}
      every: &every {enum: [year, half-year, quarter, month, week]}
  options:
    type: object
    additionalProperties: false
    properties:
      repeated: {enum: [error, sum, first, last]}
      every: *every
      strict: {type: boolean}
      extract_date: {type: string}
      zero_exposure: {enum: [error, set-aside]}
      net_of_deductible: {type: boolean}
  terms: &terms
    type: object
    additionalProperties: false
    properties:
      frequency: {type: string}
      severity: {type: string}
  rating_factors: *terms
  holdout: {type: [integer, string]}
