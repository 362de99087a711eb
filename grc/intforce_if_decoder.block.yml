id: intforce_if_decoder
label: IF Decoder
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
- id: code
  label: Code
  dtype: string
  default: cc-1/2
  options: [cc-1/2, cc-3/4, ldpc-1/2, ldpc-3/4]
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
- label: bytes
  domain: stream
  dtype: byte

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ order in (4, 16, 64, 256) }
- ${ 1 <= payload <= 65536 }
- ${ code in ('cc-1/2', 'cc-3/4', 'ldpc-1/2', 'ldpc-3/4') }
- ${ code not in ('cc-1/2', 'ldpc-1/2') or order <= 16 }
- ${ code not in ('ldpc-1/2', 'ldpc-3/4') or payload >= 120 }
- ${ work_limit >= 1 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.if_decoder(
        n_tx=${n_tx},
        order=${order},
        payload=${payload},
        code=${code},
        work_limit=${work_limit})

documentation: |-
  Decodes each integer combination of codewords with a soft Viterbi or LDPC decoder, then inverts A. On a coded link it takes the place of the Mod Slicer and the Mod Solver.

  By, A, rule: from the IF Filter.
  bytes: what the IF Transmitter was fed.

  QAM Order, Payload, Code: as at the transmitter. 64- and 256-QAM do not take rate 1/2.
  Work Limit: the nodes a maximum-likelihood search may visit before it settles for its best so far.

  For a Function Probe: work_limit_hits.

file_format: 1
