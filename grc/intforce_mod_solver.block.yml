id: intforce_mod_solver
label: Mod Solver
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
- id: output
  label: Output
  dtype: string
  default: labels
  options: [labels, bytes]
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
- label: r
  domain: stream
  dtype: byte
  multiplicity: ${ n_tx }
- label: A
  domain: stream
  dtype: complex
  vlen: ${ 16 if precoder == 'golden' and not bursts else n_tx * n_tx }
- label: format
  domain: stream
  dtype: int
  vlen: 9
  hide: ${ not bursts }

outputs:
- label: out
  domain: stream
  dtype: byte
  multiplicity: ${ 1 if output == 'bytes' else n_tx }

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ order in (4, 16, 64, 256) }
- ${ 1 <= payload <= 65536 }
- ${ output in ('labels', 'bytes') }
- ${ output == 'labels' or order ** min(n_tx * payload, 4) >= 256 }
- ${ precoder in ('none', 'golden') }
- ${ bursts or precoder == 'none' or n_tx == 2 and payload % 2 == 0 }
- ${ not bursts or n_tx == 2 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.mod_solver(
        n_tx=${n_tx},
        order=${order},
        payload=${payload},
        output=${output},
        precoder=${precoder},
        bursts=${bursts},
        compiled=${compiled})

documentation: |-
  Solves A s = r modulo √(QAM Order) for the sent symbols s.

  r: from the Mod Slicer.
  A: from the IF Filter.

  Output: labels gives one stream of Gray labels per transmit antenna; bytes gives the one stream that an uncoded IF Transmitter was fed.
  Precoder: as at the transmitter. With golden, A is 4 by 4, and each stream holds two of its rows in turn.
  Link: with Bursts each burst's format sets the rest, coded bursts pass by, and the bytes go to the Burst Assembler.
  Arithmetic: NumPy runs the block's solve method, which a subclass can override. The decisions are the same, and C++ is faster.

  For a Function Probe: spoilt_intervals.

file_format: 1
