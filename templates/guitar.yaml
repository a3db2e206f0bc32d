description: Acoustic or clean electric guitar, with a learned tracker over the decomposition
method: notewire.engines.tracker.plucked:Guitar
can: [live, bend, adapt, best]
program: 26
templates: guitar
weights: guitar
params: {low: 37, high: 88, threshold: 0.5, release_threshold: 0.4}
