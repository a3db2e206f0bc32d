description: Bowed strings, winds and voice, with vibrato and glides as bends
method: strings
templates: strings
weights: strings
