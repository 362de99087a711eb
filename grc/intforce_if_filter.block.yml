id: intforce_if_filter
label: IF Filter
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: n_tx
  label: Tx Antennas
  dtype: int
  default: '2'
- id: n_rx
  label: Rx Antennas
  dtype: int
  default: '2'
- id: payload
  label: Payload
  dtype: int
  default: '240'
- id: method
  label: Method
  dtype: string
  default: clll-svd
  options: [clll-svd, clll, clll-joint, svd, hkz, minkowski, exhaustive, successive, zf, mmse, lr-mmse, ml]
- id: external_A
  label: External A
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: delta
  label: LLL Delta
  dtype: real
  default: '0.75'
  category: Search
  hide: part
- id: radius
  label: Radius
  dtype: raw
  default: None
  category: Search
  hide: part
- id: work_limit
  label: Work Limit
  dtype: int
  default: '1000000'
  category: Search
  hide: part

inputs:
- label: y
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }
- label: H
  domain: stream
  dtype: complex
  vlen: ${ n_rx * n_tx }
- label: noise
  domain: stream
  dtype: float
  vlen: ${ n_rx }
- label: A
  domain: stream
  dtype: complex
  vlen: ${ n_tx * n_tx }
  hide: ${ not external_A }

outputs:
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

asserts:
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ 1 <= payload <= 65536 }
- ${ method in ('clll-svd', 'clll', 'clll-joint', 'svd', 'hkz', 'minkowski', 'exhaustive', 'successive', 'zf', 'mmse', 'lr-mmse', 'ml') }
- ${ 0.5 < delta <= 1 }
- ${ radius is None or radius >= 1 }
- ${ work_limit >= 1 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.if_filter(
        n_tx=${n_tx},
        n_rx=${n_rx},
        payload=${payload},
        method=${method},
        external_A=${external_A},
        delta=${delta},
        radius=${radius},
        work_limit=${work_limit})
  callbacks:
  - set_method(${method})

documentation: |-
  Chooses an integer matrix A and a filter B for each interval, and gives B y ≈ A x: integer combinations of the sent symbols, which have less noise than the symbols alone would.

  y, H, noise: from the Channel Estimator.
  By: one stream per row of A, always finite.
  A: row by row, one item per interval; always invertible modulo 2.
  rule: tells the Mod Slicer or IF Decoder how to decide this interval.

  Method: clll-svd, clll, clll-joint, svd, hkz, minkowski, exhaustive and successive are integer forcing; zf, mmse, lr-mmse and ml are there for comparison. It can change while running.
  External A: adds an input for the CLLL block's A, which the integer-forcing methods then use in place of their own.
  LLL Delta: above 0.5 and at most 1; higher reduces the lattice further.
  Radius: the longest row of A that exhaustive tries; with None it finds the best A.
  Work Limit: the nodes a search may visit before it settles for its best so far.

  For a Function Probe: spoilt_intervals, work_limit_hits.

file_format: 1
