id: intforce_burst_transmitter
label: Burst Transmitter
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: order
  label: QAM Order
  dtype: int
  default: '4'
  options: ['4', '16', '64', '256']
- id: code
  label: Code
  dtype: string
  default: none
  options: [none, cc-1/2, cc-3/4, ldpc-1/2, ldpc-3/4]
- id: group
  label: Subcarriers per Codeword
  dtype: int
  default: '0'
  options: ['0', '48', '24', '12', '8', '6', '4', '2', '1']
  option_labels: [Automatic, '48', '24', '12', '8', '6', '4', '2', '1']
  hide: ${ 'all' if code == 'none' else 'part' }
- id: precoder
  label: Precoder
  dtype: string
  default: none
  options: [none, golden]
  hide: ${ 'part' if precoder == 'none' else 'none' }
- id: retrain
  label: Retrain Every
  dtype: int
  default: '0'
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
- id: padding
  label: Padding
  dtype: int
  default: '64'
  hide: part
- id: pad_to
  label: Pad to Multiple of
  dtype: int
  default: '1'
  hide: part
- id: max_queue
  label: Longest Queue
  dtype: int
  default: '0'
  hide: part
- id: max_delay
  label: Longest Delay (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if max_delay else 'part' }
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if max_delay else 'all' }
- id: input_tag
  label: Input Length Tag
  dtype: string
  default: ''
  hide: ${ 'none' if input_tag else 'part' }

inputs:
- label: bytes
  domain: stream
  dtype: byte
  hide: ${ not input_tag }
- id: pdus
  domain: message
  optional: ${ bool(input_tag) }

outputs:
- domain: stream
  dtype: complex
  multiplicity: 2

asserts:
- ${ order in (4, 16, 64, 256) }
- ${ code in ('none', 'cc-1/2', 'cc-3/4', 'ldpc-1/2', 'ldpc-3/4') }
- ${ code not in ('cc-1/2', 'ldpc-1/2') or order <= 16 }
- ${ group in (0, 48, 24, 12, 8, 6, 4, 2, 1) }
- ${ precoder in ('none', 'golden') }
- ${ retrain == 0 or 4 <= retrain <= 255 }
- ${ 0 <= padding <= 2**20 }
- ${ 1 <= pad_to <= 2**20 }
- ${ 0 <= max_queue <= 2**20 }
- ${ 0 <= max_delay <= 3600 }
- ${ sample_rate > 0 or sample_rate == max_delay == 0 }

templates:
  imports: from gnuradio import intforce
  make: >-
    intforce.burst_transmitter(order=${order}, code=${code}, length_tag=${length_tag},
    group=${group}, padding=${padding}, pad_to=${pad_to}, max_queue=${max_queue},
    precoder=${precoder}, retrain=${retrain}, input_tag=${input_tag},
    max_delay=${max_delay}, sample_rate=${sample_rate})
  callbacks:
  - set_order(${order})
  - set_code(${code})
  - set_group(${group})
  - set_precoder(${precoder})
  - set_retrain(${retrain})

documentation: |-
  Sends each PDU of 1 to 4,096 bytes as one OFDM burst on two antennas, within ±1. Nothing is produced between bursts.

  Code: rate 1/2 goes with orders 4 and 16, rate 3/4 with all. The receiver learns the settings from each burst.
  Subcarriers per Codeword: wide codewords have more frequency diversity, and narrow ones fit their A better. Automatic is 4 for cc-3/4 above 4-QAM, and otherwise 48.
  Precoder: golden gains about 3 dB with a code, on flat fading, if the receiver uses the method successive.
  Retrain Every: payload symbols between short trainings, from 4 to 255, for a channel that moves; 0 for none.
  Length Tag: give the radio sink the same name, or leave both empty.
  Padding: zeros before and after each burst. A radio's transmitter needs time to come up, so on the air give a time, such as int(100e-6 * samp_rate).
  Pad to Multiple of: the buffer size of a sink that sends only whole buffers, such as FMComms2.
  Longest Queue: PDUs beyond this many are dropped, counted and logged. With 0, up to 256 MiB of them wait.
  Longest Delay: for live traffic such as IP, with the Sample Rate. A PDU whose burst would end later than this is dropped, counted and logged. 0 sets no limit, which suits files.
  Input Length Tag: adds an input for packets as a tagged byte stream, which holds its source back and drops nothing.

  A PDU's tx_time becomes a tag on the first sample.

file_format: 1
