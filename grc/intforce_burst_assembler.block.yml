id: intforce_burst_assembler
label: Burst Assembler
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: uncoded
  label: Uncoded Input
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: coded
  label: Coded Input
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: uncoded
  domain: stream
  # A hidden stream port would keep its number, and leave a gap before the next.
  dtype: ${ 'byte' if uncoded else 'message' }
  hide: ${ not uncoded }
- label: coded
  domain: stream
  dtype: ${ 'byte' if coded else 'message' }
  hide: ${ not coded }
- label: report
  domain: stream
  dtype: byte
  vlen: 16
- id: reset
  domain: message
  optional: true

outputs:
- id: pdus
  domain: message
  optional: true
- id: status
  domain: message
  optional: true

asserts:
- ${ uncoded or coded }

templates:
  imports: from gnuradio import intforce
  make: intforce.burst_assembler(uncoded=${uncoded}, coded=${coded})

documentation: |-
  Publishes each packet that passes its CRC.

  uncoded: the bytes of a Mod Solver whose Link is Bursts.
  coded: those of such an IF Decoder. Turn off an input that you do not need; bursts of its kind then count as CRC failures.
  report: from the Burst Synchronizer.
  pdus: the metadata has sequence, order, code, precoder, retrain, snr_db, evm_db, level_dbfs, carrier_offset, carrier_offset_hz, clock_offset_ppm, sample_offset and channel; channel_change_db with retraining; and rx_time if the source tags it.
  status: the counters, recent_loss, bit_rate, silent_seconds and the latest burst's metadata, for a Link Status block. missed counts the packets that were sent and did not arrive intact; inferred is the part of them that only a loop's timing suggests.
  reset: any message sets the counters to zero.

  For a Function Probe: bursts_found, header_failures, crc_failures, packets, missed, inferred, repeats, unknown_versions, bad_samples.

file_format: 1
