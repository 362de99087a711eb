id: intforce_receiver
label: IF Receiver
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
- id: pilots
  label: Pilots
  dtype: int
  default: '16'
- id: payload
  label: Payload
  dtype: int
  default: '240'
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
- id: code
  label: Code
  dtype: string
  default: none
  options: [none, cc-1/2, cc-3/4, ldpc-1/2, ldpc-3/4]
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
  hide: ${ 'part' if precoder == 'none' else 'none' }
- id: covariance
  label: Noise Covariance
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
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

outputs:
- label: bytes
  domain: stream
  dtype: byte

asserts:
- ${ method != 'function' or callable(function) }
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ order in (4, 16, 64, 256) }
- ${ pilots > n_tx }
- ${ 1 <= payload <= 65536 - pilots }
- ${ method in ('clll-svd', 'clll', 'clll-joint', 'svd', 'hkz', 'minkowski', 'exhaustive', 'successive', 'identity', 'zf', 'mmse', 'lr-mmse', 'ml', 'function') }
- ${ code in ('none', 'cc-1/2', 'cc-3/4', 'ldpc-1/2', 'ldpc-3/4') }
- ${ code not in ('cc-1/2', 'ldpc-1/2') or order <= 16 }
- ${ code not in ('ldpc-1/2', 'ldpc-3/4') or payload >= (240 if precoder == 'golden' else 120) }
- ${ order ** min(n_tx * payload, 4) >= 256 }
- ${ 0.5 < delta <= 1 }
- ${ radius is None or radius >= 1 }
- ${ work_limit >= 1 }
- ${ precoder in ('none', 'golden') }
- ${ precoder == 'none' or n_tx == 2 and payload % 2 == 0 }
- ${ not covariance or pilots >= n_tx + n_rx }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.receiver(
        n_tx=${n_tx},
        n_rx=${n_rx},
        order=${order},
        pilots=${pilots},
        payload=${payload},
        method=${ function if method() == 'function' else method },
        code=${code},
        delta=${delta},
        radius=${radius},
        work_limit=${work_limit},
        precoder=${precoder},
        covariance=${covariance},
        compiled=${compiled})
  callbacks:
  - set_method(${ function if method() == 'function' else method })

documentation: |-
  Recovers the IF Transmitter's bytes from one stream per antenna, at any scale. It holds the Channel Estimator and the IF Filter, then the Mod Slicer and Mod Solver or, with a code, the IF Decoder.

  The first sample must be the first pilot; behind a radio, use the Burst Receiver. Every whole interval gives its bytes. One with zeros, NaN, infinity or a singular channel is counted, and harms no other.

  Tx Antennas, QAM Order, Pilots, Payload, Code: as at the transmitter.
  Method: clll-svd, clll, clll-joint, svd, hkz, minkowski, exhaustive and successive are integer forcing; zf, mmse, lr-mmse and ml are there for comparison. It can change while running.
  LLL Delta: above 0.5 and at most 1; higher reduces the lattice further.
  Radius: the longest row of A that exhaustive tries; with None it finds the best A.
  Work Limit: the nodes a search may visit before it settles for its best so far.
  Precoder: as at the transmitter.
  Noise Covariance: measures how the noise correlates across the antennas, and so nulls an interferer if there is an antenna to spare.
  Arithmetic: NumPy runs the paper's equations as intforce.reference states them. The decisions are the same, and C++ is faster. A code is always decoded in C++.

  For a Function Probe: spoilt_intervals, realignments, work_limit_hits.
  Function: with the Method function, your own choice of A, such as my_module.mine from a Python Module block. It takes H and noise_var.

file_format: 1
