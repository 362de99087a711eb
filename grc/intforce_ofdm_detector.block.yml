id: intforce_ofdm_detector
label: MIMO OFDM Detector
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: fft_len
  label: FFT Length
  dtype: int
  default: fft_len
- id: n_rx
  label: Rx Antennas
  dtype: int
  default: '2'
- id: occupied_carriers
  label: Occupied Carriers
  dtype: raw
  default: occupied_carriers
- id: pilot_carriers
  label: Pilot Carriers
  dtype: raw
  default: ()
  hide: part
- id: pilot_symbols
  label: Pilot Symbols
  dtype: raw
  default: ()
  hide: part
- id: n_tx
  label: Tx Antennas
  dtype: int
  default: '2'
- id: sync_words
  label: Sync Words
  dtype: raw
  default: sync_words
- id: constellation
  label: Constellation
  dtype: raw
  default: digital.constellation_qpsk()
- id: method
  label: Method
  dtype: string
  default: clll-svd
  options: [clll-svd, clll, clll-joint, svd, hkz, minkowski, exhaustive, successive, identity, mmse, ml, function]
- id: function
  label: Function
  dtype: raw
  default: None
  hide: ${ 'none' if method == 'function' else 'all' }
- id: output
  label: Output
  dtype: string
  default: soft
  options: [soft, labels]
- id: soft_scale
  label: Soft Scale
  dtype: real
  default: '0.25'
  hide: ${ 'part' if output == 'soft' else 'all' }
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: frame_len
- id: packet_len_tag_key
  label: Packet Length Tag Key
  dtype: string
  default: ''
  hide: part
- id: input_is_shifted
  label: Input Is Shifted
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- domain: stream
  dtype: complex
  vlen: ${ fft_len }
  multiplicity: ${ n_rx }

outputs:
- domain: stream
  dtype: ${ 'float' if output == 'soft' else 'byte' }
  multiplicity: ${ n_tx }

asserts:
- ${ 1 <= fft_len <= 65536 }
- ${ 1 <= n_tx <= n_rx <= 8 }
- ${ len(sync_words) == n_tx }
- ${ method in ('clll-svd', 'clll', 'clll-joint', 'svd', 'hkz', 'minkowski', 'exhaustive', 'successive', 'identity', 'mmse', 'ml', 'function') }
- ${ method != 'function' or callable(function) }
- ${ n_tx <= 2 or method in ('mmse', 'ml') }
- ${ output in ('soft', 'labels') }
- ${ 1e-6 <= soft_scale <= 1e6 }
- ${ len(len_tag_key) > 0 }

templates:
  imports: from gnuradio import digital, intforce
  make: |-
    intforce.ofdm_detector(
        fft_len=${fft_len},
        occupied_carriers=${occupied_carriers},
        sync_words=${sync_words},
        constellation=${constellation},
        pilot_carriers=${pilot_carriers},
        pilot_symbols=${pilot_symbols},
        n_rx=${n_rx},
        method=${ function if method() == 'function' else method },
        output=${output},
        soft_scale=${soft_scale},
        len_tag_key=${len_tag_key},
        packet_len_tag_key=${packet_len_tag_key},
        input_is_shifted=${input_is_shifted})
  callbacks:
  - set_method(${ function if method() == 'function' else method })

documentation: |-
  Takes the place of the OFDM Channel Estimation, Frame Equalizer and Serializer in the receiver of a link that has a Carrier Allocator on each transmit antenna.

  in: each antenna's FFT vectors. On the first, a length tag starts each frame and counts its symbols, with the training. The carrier offset must already be corrected to a small part of the carrier spacing.
  out: a tagged stream for each transmit antenna, in the order in which its allocator took the symbols.

  Occupied Carriers, Pilot Carriers: as in the allocators.
  Pilot Symbols: a list with each allocator's Pilot Symbols. Pilots are optional, and give the common phase and the noise.
  Sync Words: a list with each antenna's training symbols, with which a frame starts here. For two antennas, ((w, -w), (w, w)) is enough.
  Constellation: a constellation object of 4, 16, 64 or 256 points in a square, at the scale at which they are sent.
  Method: ml is exact, and mmse filters each stream alone. The others are integer forcing, for up to two streams. It can change while running.
  Function: with the Method function, your own choice of A. It takes H and noise_var.
  Output: labels are indices into the constellation's points. soft gives their bits, highest first, as Soft Scale times ln P(1)/P(0).
  Soft Scale: the default suits gr-fec's convolutional decoder. Use 1 for a decoder that takes log-likelihood ratios.
  Packet Length Tag Key: as in the Serializer, an optional tag that counts each antenna's data symbols. It is then the outputs' length tag.

  For a Function Probe: spoilt_frames, dropped_symbols.

file_format: 1
