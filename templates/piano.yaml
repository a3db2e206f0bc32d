description: Piano, with a learned tracker over the decomposition
method: tracker
templates: piano
weights: piano
params:
  threshold: 0.55
