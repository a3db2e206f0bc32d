description: A drum kit as kick, snare, hi-hat, toms and cymbals; better when taught the kit in the room
method: notewire.engines.sounds.engine:Drums
can: [live, teach, percussion]
templates: drums
weights: sounds
params:
  midi_channel: 10
