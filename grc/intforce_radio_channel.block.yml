id: intforce_radio_channel
label: Radio Channel
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '2'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '30'
- id: carrier_offset
  label: Carrier Offset (cycles/sample)
  dtype: real
  default: '0'
- id: clock_offset_ppm
  label: Clock Offset (ppm)
  dtype: real
  default: '0'
- id: delay
  label: Delay (samples)
  dtype: real
  default: '0'
  hide: part
- id: delay_spread
  label: Delay Spread (samples)
  dtype: real
  default: '0'
- id: doppler
  label: Doppler (cycles/sample)
  dtype: real
  default: '0'
- id: backoff_db
  label: Amplifier Back-off (dB)
  dtype: raw
  default: 'None'
  hide: ${ 'part' if backoff_db is None else 'none' }
- id: tones
  label: Tones
  dtype: raw
  default: '[]'
  hide: part
- id: interferer_db
  label: Interferer (dB)
  dtype: raw
  default: 'None'
  hide: part
- id: iq_gain_db
  label: I/Q Gain (dB)
  dtype: real
  default: '0'
  hide: part
- id: iq_phase_deg
  label: I/Q Phase (degrees)
  dtype: real
  default: '0'
  hide: part
- id: taps
  label: Taps
  dtype: raw
  default: 'None'
  hide: part
- id: skew
  label: Skew (samples)
  dtype: raw
  default: '0'
  hide: part
- id: dc
  label: DC
  dtype: raw
  default: '0'
  hide: part
- id: gains_db
  label: Gains (dB)
  dtype: raw
  default: '0'
  hide: part
- id: adc_bits
  label: Converter Bits
  dtype: int
  default: '0'
  hide: part
- id: full_scale
  label: Full Scale
  dtype: real
  default: '2.0'
  hide: part
- id: throttle
  label: Throttle (samples/s)
  dtype: real
  default: '0'
  hide: ${ 'none' if throttle else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: length_tag
  label: Length Tag
  dtype: string
  default: 'packet_len'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: 2

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${n_rx}

asserts:
- ${ 2 <= n_rx <= 8 }
- ${ -100 <= snr_db <= 300 }
- ${ abs(carrier_offset) <= 0.5 }
- ${ abs(clock_offset_ppm) <= 1000 }
- ${ 0 <= delay <= 16 }
- ${ 0 <= delay_spread <= 16 }
- ${ 0 <= doppler <= 0.01 }
- ${ len(tones) <= 16 and all(abs(f) <= 0.5 and -300 <= db <= 100 for f, db in tones) }
- ${ interferer_db is None or -300 <= interferer_db <= 100 }
- ${ backoff_db is None or -40 <= backoff_db <= 100 }
- ${ abs(iq_gain_db) <= 20 }
- ${ abs(iq_phase_deg) <= 45 }
- ${ 0 <= adc_bits <= 16 }
- ${ full_scale > 0 }
- ${ throttle == 0 or throttle >= 1 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import intforce
  make: >-
    intforce.radio_channel(n_rx=${n_rx}, snr_db=${snr_db},
    carrier_offset=${carrier_offset}, clock_offset_ppm=${clock_offset_ppm},
    delay=${delay}, delay_spread=${delay_spread}, taps=${taps}, skew=${skew},
    dc=${dc}, gains_db=${gains_db}, adc_bits=${adc_bits},
    full_scale=${full_scale}, seed=${seed}, length_tag=${length_tag},
    doppler=${doppler}, tones=${tones}, interferer_db=${interferer_db},
    iq_gain_db=${iq_gain_db}, iq_phase_deg=${iq_phase_deg}, backoff_db=${backoff_db},
    throttle=${throttle})
  callbacks:
  - set_backoff_db(${backoff_db})
  - set_snr_db(${snr_db})
  - set_carrier_offset(${carrier_offset})
  - set_doppler(${doppler})
  - set_tones(${tones})
  - set_interferer_db(${interferer_db})
  - set_iq_gain_db(${iq_gain_db})
  - set_iq_phase_deg(${iq_phase_deg})

documentation: |-
  Simulates the way from two transmit antennas to a receiver's samples: the transmit amplifiers, multipath, an interferer, delay, clock and carrier offsets, noise, tones, I/Q imbalance, gain, DC and a converter.

  SNR: on a subcarrier of the Burst Transmitter's signal.
  Delay Spread: the Rayleigh paths' power falls by e over this many samples; 0 is flat fading. Without Doppler, they are drawn again at every Length Tag.
  Doppler: the greatest shift of Jakes fading, which is hertz over the sample rate. The paths, or the given Taps, are then one room that moves with the samples. With a Throttle, it also moves between bursts.
  Amplifier Back-off: how far above a burst's mean power each transmit amplifier saturates, or None for a linear one. A Multiply Const ahead of this block then acts as the transmit gain.
  Tones: a list of (cycles per sample, level in dB), such as [(0.1, -20)].
  Interferer: the level of a transmitter of white noise with Rayleigh paths of its own, or None. Levels are relative to a burst's mean power on one receive antenna.
  I/Q Gain, I/Q Phase: the errors of each receiver's Q rail. 1 dB, or 6.5 degrees, gives an image at -25 dB.
  Taps: replaces the Rayleigh paths. Its shape is (antennas, 2, paths), or (count, antennas, 2, paths) to move on at every tag.
  Skew, DC, Gains: a number, or a list with one for each antenna. A single skew delays all antennas but the first.
  Converter Bits: 0 for no converter. It clips at ±Full Scale.
  Throttle: makes each burst take as long as it would on the air at this rate. 0 runs as fast as it can. Unlike the Throttle block, it does not catch up after a pause between bursts.

file_format: 1
