description: One singer, a note for each syllable, with scoops and vibrato as bends
method: notewire.engines.voice.engine:Singing
can: [live, bend]
program: 54
weights: voice
