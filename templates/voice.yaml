description: One singer, a note for each syllable, with scoops and vibrato as bends
method: notewire.voice.engine:VoiceEngine
can: [live, bend]
weights: voice
