description: Piano, with a learned tracker over the decomposition
method: notewire.engines.tracker.struck:Struck
can: [live, adapt, best]
templates: piano
weights: piano
params: {threshold: 0.5, release_threshold: 0.2}
