description: One line on a wind instrument, with vibrato and glides as bends
method: notewire.engines.tracker.sustained:Sustained
can: [live, bend]
program: 74
templates: strings
weights: winds
params: {voices: 1, threshold: 0.4, release_threshold: 0.4}
