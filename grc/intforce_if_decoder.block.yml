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
  hide: ${ 'all' if bursts else 'none' }
- id: payload
  label: Payload
  dtype: int
  default: '240'
  hide: ${ 'all' if bursts else 'none' }
- id: code
  label: Code
  dtype: string
  default: cc-1/2
  options: [cc-1/2, cc-3/4, ldpc-1/2, ldpc-3/4]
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
- label: bytes
  domain: stream
  dtype: byte

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ order in (4, 16, 64, 256) }
- ${ 1 <= payload <= 65536 }
- ${ code in ('cc-1/2', 'cc-3/4', 'ldpc-1/2', 'ldpc-3/4') }
- ${ code not in ('cc-1/2', 'ldpc-1/2') or order <= 16 }
- ${ code not in ('ldpc-1/2', 'ldpc-3/4') or payload >= (240 if precoder == 'golden' else 120) }
- ${ work_limit >= 1 }
- ${ precoder in ('none', 'golden') }
- ${ bursts or precoder == 'none' or n_tx == 2 and payload % 2 == 0 }
- ${ not bursts or n_tx == 2 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.if_decoder(
        n_tx=${n_tx},
        order=${order},
        payload=${payload},
        code=${code},
        work_limit=${work_limit},
        precoder=${precoder},
        bursts=${bursts})

documentation: |-
  Decodes each integer combination of codewords with a soft Viterbi or LDPC decoder, then inverts A. On a coded link it takes the place of the Mod Slicer and the Mod Solver.

  By, A, rule: from the IF Filter.
  bytes: what the IF Transmitter was fed.

  QAM Order, Payload, Code: as at the transmitter. 64- and 256-QAM do not take rate 1/2.
  Work Limit: the nodes a maximum-likelihood search may visit before it settles for its best so far.
  Precoder: as at the transmitter. With golden, A is 4 by 4, and each stream holds two of its rows in turn.
  Link: with Bursts each burst's format sets the rest, uncoded bursts pass by, and the bytes go to the Burst Assembler.

  For a Function Probe: work_limit_hits.

file_format: 1
