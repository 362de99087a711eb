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
  hide: ${ 'all' if bursts else 'none' }
- id: method
  label: Method
  dtype: string
  default: clll-svd
  options: [clll-svd, clll, clll-joint, svd, hkz, minkowski, exhaustive, successive, identity, zf, mmse, lr-mmse, ml, function]
- id: function
  label: Function
  dtype: raw
  default: None
  hide: ${ 'none' if method == 'function' else 'all' }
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
- id: precoder
  label: Precoder
  dtype: string
  default: none
  options: [none, golden]
  hide: ${ 'all' if bursts else 'part' if precoder == 'none' else 'none' }
- id: covariance
  label: Noise Covariance
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: bursts
  label: Link
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Stream, Bursts]
- id: compiled
  label: Arithmetic
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [C++, NumPy]
  hide: ${ 'part' if compiled else 'none' }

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
  # A hidden stream port would keep its number, and leave a gap before the next.
  dtype: ${ 'complex' if external_A else 'message' }
  vlen: ${ 16 if precoder == 'golden' and not bursts else n_tx * n_tx }
  hide: ${ not external_A }
- label: corr
  domain: stream
  dtype: ${ 'complex' if covariance else 'message' }
  vlen: ${ n_rx * n_rx }
  hide: ${ not covariance }
- label: format
  domain: stream
  dtype: int
  vlen: 9
  hide: ${ not bursts }

outputs:
- label: By
  domain: stream
  dtype: complex
  multiplicity: ${ n_tx }
- label: A
  domain: stream
  dtype: complex
  vlen: ${ 16 if precoder == 'golden' and not bursts else n_tx * n_tx }
- label: rule
  domain: stream
  dtype: float
  vlen: ${ 37 if precoder == 'golden' and not bursts else 1 + n_tx + 2 * n_tx * n_tx }
- label: format
  domain: stream
  dtype: int
  vlen: 9
  hide: ${ not bursts }
- id: symbols
  domain: message
  optional: true
  hide: ${ not bursts }

asserts:
- ${ method != 'function' or callable(function) }
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ 1 <= payload <= 65536 }
- ${ method in ('clll-svd', 'clll', 'clll-joint', 'svd', 'hkz', 'minkowski', 'exhaustive', 'successive', 'identity', 'zf', 'mmse', 'lr-mmse', 'ml', 'function') }
- ${ 0.5 < delta <= 1 }
- ${ radius is None or radius >= 1 }
- ${ work_limit >= 1 }
- ${ precoder in ('none', 'golden') }
- ${ bursts or precoder == 'none' or n_tx == 2 and payload % 2 == 0 }
- ${ not bursts or n_tx == 2 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.if_filter(
        n_tx=${n_tx},
        n_rx=${n_rx},
        payload=${payload},
        method=${ function if method() == 'function' else method },
        external_A=${external_A},
        delta=${delta},
        radius=${radius},
        work_limit=${work_limit},
        precoder=${precoder},
        covariance=${covariance},
        bursts=${bursts},
        compiled=${compiled})
  callbacks:
  - set_method(${ function if method() == 'function' else method })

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
  Precoder: as at the transmitter. With golden, A is 4 by 4, and each stream holds two of its rows in turn.
  Noise Covariance: adds an input for the Channel Estimator's corr, and nulls an interferer.
  Link: with Bursts each burst's format sets the rest, and symbols shows some of B y.
  Arithmetic: NumPy runs the block's choose_A and choose_B methods, which a subclass can override. The decisions are the same, and C++ is faster.

  For a Function Probe: spoilt_intervals, work_limit_hits.
  Function: with the Method function, your own choice of A, such as my_module.mine from a Python Module block. It takes H and noise_var.

file_format: 1
