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
- id: payload
  label: Payload
  dtype: int
  default: '240'
- id: output
  label: Output
  dtype: string
  default: labels
  options: [labels, bytes]

inputs:
- label: r
  domain: stream
  dtype: byte
  multiplicity: ${ n_tx }
- label: A
  domain: stream
  dtype: complex
  vlen: ${ n_tx * n_tx }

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

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.mod_solver(
        n_tx=${n_tx},
        order=${order},
        payload=${payload},
        output=${output})

documentation: |-
  Solves A s = r modulo √(QAM Order) for the sent symbols s.

  r: from the Mod Slicer.
  A: from the IF Filter.

  Output: labels gives one stream of Gray labels per transmit antenna; bytes gives the one stream that an uncoded IF Transmitter was fed.

  For a Function Probe: spoilt_intervals.

file_format: 1
