id: intforce_burst_transmitter
label: Burst Transmitter
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: code
  label: Format
  dtype: string
  default: mcs
  options: [mcs, none, cc-1/2, cc-3/4, ldpc-1/2, ldpc-3/4]
  option_labels: [By MCS, 'Older: no code', 'Older: cc-1/2', 'Older: cc-3/4', 'Older: ldpc-1/2', 'Older: ldpc-3/4']
  hide: ${ 'part' if code == 'mcs' else 'none' }
- id: mcs
  label: MCS
  dtype: int
  default: '1'
  options: ['1', '2', '3', '4', '5', '6', '7', '8', '9']
  option_labels: ['1: 4-QAM 1/2', '2: 4-QAM 3/4', '3: 16-QAM 1/2', '4: 16-QAM 3/4', '5: 64-QAM 2/3',
    '6: 64-QAM 3/4', '7: 64-QAM 5/6', '8: 256-QAM 3/4', '9: 256-QAM 5/6']
  hide: ${ 'none' if code == 'mcs' else 'all' }
- id: order
  label: QAM Order
  dtype: int
  default: '4'
  options: ['4', '16', '64', '256']
  hide: ${ 'all' if code == 'mcs' else 'none' }
- id: group
  label: Subcarriers per Codeword
  dtype: int
  default: '0'
  options: ['0', '48', '24', '12', '8', '6', '4', '2', '1']
  option_labels: [Automatic, '48', '24', '12', '8', '6', '4', '2', '1']
  hide: ${ 'all' if code in ('mcs', 'none') else 'part' }
- id: precoder
  label: Precoder
  dtype: string
  default: none
  options: [none, golden]
  hide: ${ 'all' if code == 'mcs' else 'part' if precoder == 'none' else 'none' }
- id: retrain
  label: Retrain Every
  dtype: raw
  default: None
  options: [None, '0']
  option_labels: [Automatic, Never]
  hide: ${ 'part' if retrain is None else 'none' }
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
- id: feedback
  domain: message
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: 2

asserts:
- ${ order in (4, 16, 64, 256) }
- ${ 1 <= mcs <= 9 }
- ${ code in ('mcs', 'none', 'cc-1/2', 'cc-3/4', 'ldpc-1/2', 'ldpc-3/4') }
- ${ code not in ('cc-1/2', 'ldpc-1/2') or order <= 16 }
- ${ group in (0, 48, 24, 12, 8, 6, 4, 2, 1) }
- ${ precoder in ('none', 'golden') }
- ${ retrain in (None, 0, *range(4, 256)) }
- ${ 0 <= padding <= 2**20 }
- ${ 1 <= pad_to <= 2**20 }
- ${ 0 <= max_queue <= 2**20 }
- ${ 0 <= max_delay <= 3600 }
- ${ sample_rate > 0 or sample_rate == max_delay == 0 }

templates:
  imports: from gnuradio import intforce
  make: |-
    intforce.burst_transmitter(
    % if code() == 'mcs':
        mcs=${mcs},
    % else:
        order=${order}, code=${code}, group=${group}, precoder=${precoder},
    % endif
        retrain=${retrain}, length_tag=${length_tag}, padding=${padding}, pad_to=${pad_to},
        max_queue=${max_queue}, input_tag=${input_tag}, max_delay=${max_delay},
        sample_rate=${sample_rate})
  callbacks:
  - set_mcs(${ mcs if code() == 'mcs' else '' })
  - set_order(${ '' if code() == 'mcs' else order })
  - set_code(${ '' if code() == 'mcs' else code })
  - set_group(${ '' if code() == 'mcs' else group })
  - set_precoder(${ '' if code() == 'mcs' else precoder })
  - set_retrain(${retrain})

documentation: |-
  Sends each PDU of 1 to 4,096 bytes as one OFDM burst on two antennas, within ±1. Nothing is produced between bursts.

  MCS: 1 is the sturdiest and 9 the fastest. The receiver learns it from each burst. Connect a receiver's status to feedback, and it follows the channel.
  Format: the older formats are those of waveforms 1 and 2, which docs/waveform.md describes. A variable can choose among them while the flowgraph runs, but not between them and By MCS.
  Retrain Every: payload symbols between short trainings, from 4 to 255. Automatic is 16 with an MCS, and never with an older format.
  Length Tag: give the radio sink the same name, or leave both empty.
  Padding: zeros before and after each burst. A radio's transmitter needs time to come up, so on the air give a time, such as int(100e-6 * samp_rate).
  Pad to Multiple of: the buffer size of a sink that sends only whole buffers, such as FMComms2.
  Longest Queue: PDUs beyond this many are dropped, counted and logged. With 0, up to 256 MiB of them wait.
  Longest Delay: for live traffic such as IP, with the Sample Rate. A PDU whose burst would end later than this is dropped, counted and logged. 0 sets no limit, which suits files.
  Input Length Tag: adds an input for packets as a tagged byte stream, which holds its source back and drops nothing.

  A PDU's tx_time becomes a tag on the first sample, and its mcs sets the format of that burst alone.

file_format: 1
