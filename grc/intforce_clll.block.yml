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
  options: [clll-svd, clll, clll-joint, svd, hkz, minkowski, exhaustive, successive, identity]
- id: delta
  label: LLL Delta
  dtype: real
  default: '0.75'
- id: precoder
  label: Precoder
  dtype: string
  default: none
  options: [none, golden]
  hide: ${ 'part' if precoder == 'none' else 'none' }
- id: covariance
  label: Noise Covariance
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: H
  domain: stream
  dtype: complex
  vlen: ${ n_rx * n_tx }
- label: noise
  domain: stream
  dtype: float
  vlen: ${ n_rx }
- label: corr
  domain: stream
  dtype: complex
  vlen: ${ n_rx * n_rx }
  hide: ${ not covariance }

outputs:
- label: A
  domain: stream
  dtype: complex
  vlen: ${ 16 if precoder == 'golden' else n_tx * n_tx }

asserts:
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ method in ('clll-svd', 'clll', 'clll-joint', 'svd', 'hkz', 'minkowski', 'exhaustive', 'successive', 'identity') }
- ${ 0.5 < delta <= 1 }
- ${ precoder in ('none', 'golden') }
- ${ precoder == 'none' or n_tx == 2 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.clll(
        n_tx=${n_tx},
        n_rx=${n_rx},
        method=${method},
        delta=${delta},
        precoder=${precoder},
        covariance=${covariance})
  callbacks:
  - set_method(${method})
  - set_delta(${delta})

documentation: |-
  Turns a stream of channels into a stream of integer matrices A by complex lattice reduction, in C++. Connect it to an IF Filter that has External A on.

  H, noise: from the Channel Estimator, one item per interval.
  A: row by row; always invertible modulo 2.

  Method: an integer-forcing method. It can change while running.
  LLL Delta: above 0.5 and at most 1; higher reduces the lattice further. It can change while running.
  Precoder: that of a stream. Leave it at none on the burst link.
  Noise Covariance: adds an input for the Channel Estimator's corr.

  For a Function Probe: spoilt_intervals, work_limit_hits.

file_format: 1
