description: Any sounds that you teach it, up to 32, each as a note of its own
method: notewire.engines.sounds.engine:Sounds
can: [live, teach, percussion]
program: 116
templates: sounds
weights: sounds
