# The workflow's settings. Papers and their parameters are then checked against the notebooks.
type: object
required: [size, papers, require_data, publish, results, chunk, sizes]
additionalProperties: false
properties:
  size: {enum: [full, quick]}
  papers: {type: [string, array], items: {type: string}, minItems: 1}
  require_data: {type: boolean}
  publish: {type: boolean}
  results: {type: string, minLength: 1}
  seed: {type: integer, minimum: 0}
  chunk: {type: integer, minimum: 1}
  dataset: {type: string}
  sizes:
    type: object
    required: [full, quick]
    additionalProperties: false
    properties:
      full: &by_paper
        type: object
        additionalProperties: {type: object}
      quick: *by_paper
