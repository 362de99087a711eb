id: intforce_mod_slicer
label: Mod Slicer
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: n_tx
  label: Tx Antennas
  dtype: int
  default: '2'
- id: order
  label: QAM Order
  dtype: int
  default: '4'
  options: ['4', '16', '64', '256']
- id: payload
  label: Payload
  dtype: int
  default: '240'
- id: work_limit
  label: Work Limit
  dtype: int
  default: '1000000'
  category: Search
  hide: part

inputs:
- label: By
  domain: stream
  dtype: complex
  multiplicity: ${ n_tx }
- label: A
  domain: stream
  dtype: complex
  vlen: ${ n_tx * n_tx }
- label: rule
  domain: stream
  dtype: float
  vlen: ${ 1 + n_tx + 2 * n_tx * n_tx }

outputs:
- label: r
  domain: stream
  dtype: byte
  multiplicity: ${ n_tx }

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ order in (4, 16, 64, 256) }
- ${ 1 <= payload <= 65536 }
- ${ work_limit >= 1 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.mod_slicer(
        n_tx=${n_tx},
        order=${order},
        payload=${payload},
        work_limit=${work_limit})

documentation: |-
  Rounds B y to the Gaussian integers and reduces it modulo √(QAM Order). When the IF Filter runs another kind of method, the rule input selects that method's own slicer.

  By, A, rule: from the IF Filter.
  r: one stream per row of A, with the real part in the low four bits and the imaginary part above.

  Work Limit: the nodes a maximum-likelihood search may visit before it settles for its best so far.

  For a Function Probe: work_limit_hits.

file_format: 1
