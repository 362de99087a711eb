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
  hide: ${ 'all' if bursts else 'none' }
- id: payload
  label: Payload
  dtype: int
  default: '240'
  hide: ${ 'all' if bursts else 'none' }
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
  hide: ${ 'all' if bursts else 'part' if compiled else 'none' }

inputs:
- label: y
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }
- label: format
  domain: stream
  dtype: int
  vlen: 9
  hide: ${ not bursts }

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
- label: corr
  domain: stream
  # A hidden stream port would keep its number, and leave a gap before the next.
  dtype: ${ 'complex' if covariance else 'message' }
  vlen: ${ n_rx * n_rx }
  hide: ${ not covariance }
- label: format
  domain: stream
  dtype: int
  vlen: 9
  hide: ${ not bursts }

asserts:
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ pilots > n_tx }
- ${ 1 <= payload <= 65536 - pilots }
- ${ not bursts or n_tx == 2 }
- ${ bursts or not covariance or pilots >= n_tx + n_rx }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.channel_estimator(
        n_tx=${n_tx},
        n_rx=${n_rx},
        pilots=${pilots},
        payload=${payload},
        covariance=${covariance},
        bursts=${bursts},
        compiled=${compiled})

documentation: |-
  Measures each interval's channel and each antenna's noise from the IF Transmitter's pilots, and passes the payload on. The first sample should be the first pilot; if samples go missing, it finds the pilots again.

  y: one stream per antenna; the outputs have the pilots removed.
  H: the least-squares channel, row by row, one item per interval.
  noise: each antenna's RMS noise, one item per interval.

  Pilots: more than Tx Antennas. Pilots + Payload is at most 65536.
  Noise Covariance: adds corr, the noise's correlation across the antennas, by which the IF Filter nulls an interferer. It takes a spare antenna, and Tx Antennas + Rx Antennas pilots.
  Link: with Bursts it follows the Burst Synchronizer, smooths across the subcarriers, and follows the channel between the trainings.
  Arithmetic: NumPy runs the block's estimate method, which a subclass can override. It is not offered for bursts, whose smoothing exists only in C++.

  For a Function Probe: realignments.

file_format: 1
