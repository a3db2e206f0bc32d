description: Electric or upright bass from B0 up, with slides as bends
method: notewire.engines.tracker.plucked:Bass
can: [live, bend, adapt, best]
program: 34
templates: bass
weights: bass
params: {low: 23, high: 67, latency: 38, threshold: 0.6, release_threshold: 0.2}
