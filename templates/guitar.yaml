description: Acoustic or clean electric guitar, with a learned tracker over the decomposition
method: tracker
templates: guitar
weights: guitar
params:
  low: 37
  high: 88
