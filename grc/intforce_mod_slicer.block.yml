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
  hide: ${ 'all' if bursts else 'none' }
- id: payload
  label: Payload
  dtype: int
  default: '240'
  hide: ${ 'all' if bursts else 'none' }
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
- ${ precoder in ('none', 'golden') }
- ${ bursts or precoder == 'none' or n_tx == 2 and payload % 2 == 0 }
- ${ not bursts or n_tx == 2 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.mod_slicer(
        n_tx=${n_tx},
        order=${order},
        payload=${payload},
        work_limit=${work_limit},
        precoder=${precoder},
        bursts=${bursts},
        compiled=${compiled})

documentation: |-
  Rounds B y to the Gaussian integers and reduces it modulo √(QAM Order). When the IF Filter runs another kind of method, the rule input selects that method's own slicer.

  By, A, rule: from the IF Filter.
  r: one stream per row of A, with the real part in the low four bits and the imaginary part above.

  Work Limit: the nodes a maximum-likelihood search may visit before it settles for its best so far.
  Precoder: as at the transmitter. With golden, A is 4 by 4, and each stream holds two of its rows in turn.
  Link: with Bursts each burst's format sets the rest, and coded bursts pass by.
  Arithmetic: NumPy runs the block's slice method, which a subclass can override. The decisions are the same, and C++ is faster.

  For a Function Probe: work_limit_hits.

file_format: 1
