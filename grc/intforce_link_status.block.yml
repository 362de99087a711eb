id: intforce_link_status
label: Link Status
category: '[Integer Forcing]'
flags: [python]

parameters:
- id: label
  label: Label
  dtype: string
  default: Link
- id: period
  label: Print Every (s)
  dtype: real
  default: '1.0'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: pdus
  domain: message
  optional: true
- id: status
  domain: message

outputs:
- id: reset
  domain: message
  optional: true

asserts:
- ${ 0 <= period <= 86400 }

templates:
  imports: from gnuradio import intforce
  make: |-
    <% win = 'self._%s_win' % id %>\
    intforce.link_status(label=${label}, period=${period})
    if hasattr(self, 'top_layout'):
        ${win} = self.${id}.widget()
        ${(gui_hint() % win).replace('\n', '\n    ')}

documentation: |-
  Shows the state of a packet link. It prints a line when something has changed, and in a QT GUI flowgraph it is also a widget.

  Missed and Loss count the packets that were sent and did not arrive intact. Recent loss is that of the latest 50 packets, and Bit rate what was delivered in the last two seconds. The rest describes the latest burst. SNR is measured on its preamble. EVM is measured on its payload, so it also shows a compressing amplifier; lower is better. Levels are each antenna's RMS level against full scale. Best format is the MCS that suits that burst's channel.

  status: from a Burst Assembler or a Burst Receiver.
  pdus: connect their packets to see how the latest one begins, if it is text.
  reset: connect it to their reset input, and the widget gets a button that sets the counters to zero.
  Print Every: the least time between lines. 0 prints nothing.

file_format: 1
