description: Bowed strings, winds and voice, with vibrato and glides as bends
method: notewire.engines.tracker.sustained:Sustained
can: [live, bend]
program: 41
templates: strings
weights: strings
params: {threshold: 0.6, release_threshold: 0.4}
