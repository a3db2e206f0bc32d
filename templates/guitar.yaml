description: Acoustic or clean electric guitar, with a learned tracker over the decomposition
method: notewire.tracker.struck:StruckEngine
can: [live, adapt, hindsight]
templates: guitar
weights: guitar
params:
  low: 37
  high: 88
