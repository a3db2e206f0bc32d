description: One line on a wind instrument, with vibrato and glides as bends
method: notewire.engines.tracker.sustained:Sustained
can: [live, bend]
program: 74
templates: strings
weights: strings
params:
  voices: 1
