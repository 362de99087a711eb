id: intforce_soft_detector
label: MIMO Soft Detector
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
- id: order
  label: QAM Order
  dtype: int
  default: '4'
  options: ['4', '16', '64', '256']
- id: payload
  label: Payload
  dtype: int
  default: '240'
- id: method
  label: Method
  dtype: string
  default: ml
  options: [clll-svd, clll, clll-joint, svd, hkz, minkowski, exhaustive, successive, identity, mmse, ml, function]
- id: function
  label: Function
  dtype: raw
  default: None
  hide: ${ 'none' if method == 'function' else 'all' }
- id: work_limit
  label: Work Limit
  dtype: int
  default: '1000000'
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

outputs:
- label: llr
  domain: stream
  dtype: float
  multiplicity: ${ n_tx }

asserts:
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ order in (4, 16, 64, 256) }
- ${ 1 <= payload <= 65536 }
- ${ method in ('clll-svd', 'clll', 'clll-joint', 'svd', 'hkz', 'minkowski', 'exhaustive', 'successive', 'identity', 'mmse', 'ml', 'function') }
- ${ method != 'function' or callable(function) }
- ${ n_tx <= 2 or method in ('mmse', 'ml') }
- ${ work_limit >= 1 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.soft_detector(
        n_tx=${n_tx},
        n_rx=${n_rx},
        order=${order},
        payload=${payload},
        method=${ function if method() == 'function' else method },
        work_limit=${work_limit})
  callbacks:
  - set_method(${ function if method() == 'function' else method })

documentation: |-
  Gives the bit likelihoods of ordinary Gray-mapped QAM streams, so that any decoder can follow.

  y, H, noise: from the Channel Estimator.
  llr: one stream per transmit antenna, with log2(QAM Order) values for each symbol, highest bit first. Each is the max-log ln P(0)/P(1), and is always finite. gr-fec's decoders take the opposite sign.

  The labels are those of intforce.modulate: the Gray code of the Q level in the high bits, and that of the I level in the low bits.

  Method: ml is exact over all the streams together; mmse filters each stream alone. The others are integer forcing, for up to two streams, and come close to ml from at most 25 candidates. It can change while running.
  Function: with the Method function, your own choice of A. It takes H and noise_var.
  Work Limit: for ml with more than two streams, the nodes that one vector's search may visit.

  For a Function Probe: spoilt_intervals, work_limit_hits.

file_format: 1
