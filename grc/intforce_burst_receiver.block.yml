id: intforce_burst_receiver
label: Burst Receiver
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: n_rx
  label: Antennas
  dtype: int
  default: '2'
- id: method
  label: Method
  dtype: string
  default: clll-svd
  options: [clll-svd, clll, clll-joint, svd, hkz, minkowski, exhaustive, successive, identity, zf, mmse, lr-mmse, ml, function]
- id: function
  label: Function
  dtype: raw
  default: None
  hide: ${ 'none' if method == 'function' else 'all' }
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: samp_rate

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${n_rx}
- id: reset
  domain: message
  optional: true

outputs:
- id: pdus
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true
- id: status
  domain: message
  optional: true

asserts:
- ${ method != 'function' or callable(function) }
- ${ 2 <= n_rx <= 8 }
- ${ sample_rate >= 0 }

templates:
  imports: from gnuradio import intforce
  make: intforce.burst_receiver(n_rx=${n_rx}, method=${ function if method() == 'function' else method }, sample_rate=${sample_rate})
  callbacks:
  - set_method(${ function if method() == 'function' else method })
  - set_sample_rate(${sample_rate})

documentation: |-
  Finds the Burst Transmitter's bursts in samples of any scale, and publishes each packet that passes its CRC. It holds the Burst Synchronizer, the Channel Estimator, the IF Filter, the Mod Slicer and Mod Solver, the IF Decoder and the Burst Assembler.

  pdus: the metadata has sequence, mcs, best_mcs, order, code, precoder, retrain, snr_db, evm_db, level_dbfs, carrier_offset, carrier_offset_hz, clock_offset_ppm, sample_offset and channel; channel_change_db with retraining; and rx_time if the source tags it.
  symbols: the filtered symbols B·y of some bursts, for a constellation display.
  status: the counters, recent_loss, bit_rate, silent_seconds and the latest burst's metadata, for a Link Status block and for the Burst Transmitter's feedback. missed counts the packets that were sent and did not arrive intact; inferred is the part of them that only a loop's timing suggests.
  reset: any message sets the counters to zero.
  Sample Rate: used only for carrier_offset_hz and rx_time. With 0, the source's rx_rate tag gives the rate; without one, both are left out.

  For a Function Probe: bursts_found, header_failures, crc_failures, packets, missed, inferred, repeats, unknown_versions, bad_samples.
  Function: with the Method function, your own choice of A, such as my_module.mine from a Python Module block. It takes H and noise_var.

file_format: 1
