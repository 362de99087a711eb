id: intforce_channel_estimator
label: Channel Estimator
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
- id: pilots
  label: Pilots
  dtype: int
  default: '16'
- id: payload
  label: Payload
  dtype: int
  default: '240'

inputs:
- label: y
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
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

asserts:
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ pilots > n_tx }
- ${ 1 <= payload <= 65536 - pilots }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.channel_estimator(
        n_tx=${n_tx},
        n_rx=${n_rx},
        pilots=${pilots},
        payload=${payload})

documentation: |-
  Measures each interval's channel and each antenna's noise from the IF Transmitter's pilots, and passes the payload on. The first sample must be the first pilot.

  y: one stream per antenna; the outputs have the pilots removed.
  H: the least-squares channel, row by row, one item per interval.
  noise: each antenna's RMS noise, one item per interval.

  Pilots: more than Tx Antennas. Pilots + Payload is at most 65536.

file_format: 1
