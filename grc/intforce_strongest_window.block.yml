id: intforce_strongest_window
label: Strongest Window
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: n_rx
  label: Antennas
  dtype: int
  default: '2'
  hide: part
- id: period
  label: Period (samples)
  dtype: int
  default: '500000'
- id: length
  label: Length (samples)
  dtype: int
  default: '256'

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${n_rx}

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${n_rx}

asserts:
- ${ 1 <= n_rx <= 8 }
- ${ 1 <= period < 2**31 }
- ${ 1 <= length <= 4096 }

templates:
  imports: from gnuradio import intforce
  make: intforce.strongest_window(n_rx=${n_rx}, period=${period}, length=${length})

documentation: |-
  Lets a frequency sink show short bursts. In each Period, it finds the window of Length samples that has the most power on all antennas together, and repeats that window throughout the next Period.

  Period: make it longer than the time between bursts, and than the sink's update period.
  Length: the sink's FFT size.

file_format: 1
