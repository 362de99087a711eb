id: intforce_fading_channel
label: MIMO Fading Channel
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
- id: interval
  label: Interval
  dtype: int
  default: '256'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: k_factor
  label: Rician K
  dtype: real
  default: '0'
  hide: ${ 'part' if not k_factor else 'none' }
- id: tx_correlation
  label: Tx Correlation
  dtype: real
  default: '0'
  hide: ${ 'part' if not tx_correlation else 'none' }
- id: rx_correlation
  label: Rx Correlation
  dtype: real
  default: '0'
  hide: ${ 'part' if not rx_correlation else 'none' }
- id: channels
  label: Channel File
  dtype: file_open
  default: ''
  hide: ${ 'part' if not channels else 'none' }
- id: variable
  label: Array Name
  dtype: string
  default: ''
  hide: ${ 'part' if channels else 'all' }
- id: axes
  label: Axes
  dtype: string
  default: ''
  hide: ${ 'part' if channels else 'all' }
- id: normalize
  label: Normalize
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if channels else 'all' }
- id: keep_all
  label: Keep All
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if channels else 'all' }
- id: skip_padded
  label: Skip Padded
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if channels and keep_all else 'all' }
- id: output_H
  label: Output H
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: x
  domain: stream
  dtype: complex
  multiplicity: ${ n_tx }

outputs:
- label: y
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }
- label: H
  domain: stream
  dtype: complex
  vlen: ${ n_rx * n_tx }
  hide: ${ not output_H }

asserts:
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ 1 <= interval <= 65536 }
- ${ snr_db >= -200 }
- ${ seed >= 0 }
- ${ k_factor >= 0 }
- ${ abs(tx_correlation) <= 1 and abs(rx_correlation) <= 1 }
- ${ not channels or not (k_factor or tx_correlation or rx_correlation) }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.fading_channel(
        n_tx=${n_tx},
        n_rx=${n_rx},
        interval=${interval},
        snr_db=${snr_db},
        seed=${seed},
        k_factor=${k_factor},
        tx_correlation=${tx_correlation},
        rx_correlation=${rx_correlation},
        channels=${channels} or None,
        variable=${variable} or None,
        axes=${axes} or None,
        normalize=${normalize},
        keep_all=${keep_all},
        skip_padded=${skip_padded},
        output_H=${output_H})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  Flat block fading: y = H x + z, with a new H for each interval. One seed always gives the same output.

  Interval: samples for which H stays the same; the transmitter's Pilots + Payload.
  SNR (dB): at each receive antenna, for inputs of power 1. It can change while running.
  Rician K: the line of sight's power over the scattered power, not in dB; 0 is Rayleigh fading.
  Tx and Rx Correlation: between neighbouring antennas, from -1 to 1.
  Channel File: measured matrices (..., rx, tx) in a .npy, .npz or .mat file, replayed in a loop. The log says what was read. K and the correlations must then be 0.
  Array Name and Axes: for a file with several arrays, the one to use (or two parts: real=A,imag=B), and the order of its axes, such as tx,rx,n. Leave them empty unless an error asks for them.
  Normalize: scales the file's matrices to a mean |h|² of 1. Otherwise their gain adds to the SNR.
  Keep All: also uses the matrices that look like no channel, such as singular ones or an FFT's unused bins.
  Skip Padded: even then leaves out those with a row or a column of zeros, which CSI tools write for an unused antenna.
  Output H: adds the true H of each interval, row by row.

file_format: 1
