id: intforce_clll
label: CLLL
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
- id: method
  label: Method
  dtype: string
  default: clll-svd
  options: [clll-svd, clll, clll-joint, svd, hkz, minkowski, exhaustive, successive]
- id: delta
  label: LLL Delta
  dtype: real
  default: '0.75'

inputs:
- label: H
  domain: stream
  dtype: complex
  vlen: ${ n_rx * n_tx }
- label: noise
  domain: stream
  dtype: float
  vlen: ${ n_rx }

outputs:
- label: A
  domain: stream
  dtype: complex
  vlen: ${ n_tx * n_tx }

asserts:
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ method in ('clll-svd', 'clll', 'clll-joint', 'svd', 'hkz', 'minkowski', 'exhaustive', 'successive') }
- ${ 0.5 < delta <= 1 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.clll(
        n_tx=${n_tx},
        n_rx=${n_rx},
        method=${method},
        delta=${delta})
  callbacks:
  - set_method(${method})
  - set_delta(${delta})

documentation: |-
  Turns a stream of channels into a stream of integer matrices A by complex lattice reduction, in C++. Connect it to an IF Filter that has External A on.

  H, noise: from the Channel Estimator, one item per interval.
  A: row by row; always invertible modulo 2.

  Method: an integer-forcing method. It can change while running.
  LLL Delta: above 0.5 and at most 1; higher reduces the lattice further. It can change while running.

  For a Function Probe: spoilt_intervals, work_limit_hits.

file_format: 1
