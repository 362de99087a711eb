id: intforce_burst_synchronizer
label: Burst Synchronizer
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: n_rx
  label: Antennas
  dtype: int
  default: '2'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: samp_rate

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
- label: y
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }
- label: format
  domain: stream
  dtype: int
  vlen: 9
- label: report
  domain: stream
  dtype: byte
  vlen: 16

asserts:
- ${ 2 <= n_rx <= 8 }
- ${ sample_rate >= 0 }

templates:
  imports: from gnuradio import intforce
  make: intforce.burst_synchronizer(n_rx=${n_rx}, sample_rate=${sample_rate})
  callbacks:
  - set_sample_rate(${sample_rate})

documentation: |-
  Finds the Burst Transmitter's bursts in samples of any scale, reads their headers, takes out steady tones, DC, the carrier offset and the clock offset, and gives each burst's subcarriers.

  y, format: to a Channel Estimator whose Link is Bursts.
  report: to the Burst Assembler.
  Sample Rate: used only for carrier_offset_hz and rx_time. With 0, the source's rx_rate tag gives the rate; without one, both are left out.

  For a Function Probe: bad_samples.

file_format: 1
