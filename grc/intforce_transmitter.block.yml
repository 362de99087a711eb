id: intforce_transmitter
label: IF Transmitter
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
- id: pilots
  label: Pilots
  dtype: int
  default: '16'
- id: payload
  label: Payload
  dtype: int
  default: '240'
- id: code
  label: Code
  dtype: string
  default: none
  options: [none, cc-1/2, cc-3/4, ldpc-1/2, ldpc-3/4]
- id: precoder
  label: Precoder
  dtype: string
  default: none
  options: [none, golden]
  hide: ${ 'part' if precoder == 'none' else 'none' }

inputs:
- label: bytes
  domain: stream
  dtype: byte

outputs:
- label: x
  domain: stream
  dtype: complex
  multiplicity: ${ n_tx }

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ order in (4, 16, 64, 256) }
- ${ pilots > n_tx }
- ${ 1 <= payload <= 65536 - pilots }
- ${ code in ('none', 'cc-1/2', 'cc-3/4', 'ldpc-1/2', 'ldpc-3/4') }
- ${ code not in ('cc-1/2', 'ldpc-1/2') or order <= 16 }
- ${ code not in ('ldpc-1/2', 'ldpc-3/4') or payload >= (240 if precoder == 'golden' else 120) }
- ${ order ** min(n_tx * payload, 4) >= 256 }
- ${ precoder in ('none', 'golden') }
- ${ precoder == 'none' or n_tx == 2 and payload % 2 == 0 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.transmitter(
        n_tx=${n_tx},
        order=${order},
        pilots=${pilots},
        payload=${payload},
        code=${code},
        precoder=${precoder})

documentation: |-
  Scrambles, codes and modulates bytes into one stream per antenna, each of mean power 1.

  Each coherence interval is Pilots orthogonal pilots, then Payload symbols. Uncoded, it carries Tx Antennas × Payload × log2(QAM Order) / 8 bytes: 120 with the defaults. Bytes that do not fill a last interval are not sent, and a warning counts them.

  Pilots: more than Tx Antennas, so that the receiver can also measure the noise.
  Code: none, or the K=7 convolutional code or 802.11n LDPC code with that many information bits per transmitted bit. 64- and 256-QAM do not take rate 1/2.
  Precoder: golden spreads four streams over two antennas and each two samples. Receive it with the method successive.

file_format: 1
