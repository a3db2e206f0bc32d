"""Takes the loudspeakers and the other players out of each microphone.

A *source* is a loudspeaker's feed, or another player's cleaned microphone. A *path* is the room between one source and
one microphone, and the *echo* is what the path makes of the source. All of it runs at 16 kHz: only the echo is brought
to the input's rate, so the player's own sound is neither delayed nor filtered.

| module | when | job |
|---|---|---|
| remover, states | | what the band calls |
| canceller | each hop | subtracts the echoes |
| residual, suppressor | each hop | estimate the residual echo's power, and suppress it in an engine's spectra |
| overshoot | each hop | counts as residual echo whatever subtracting has added |
| adaptation | each 64 ms | opens, updates and closes one microphone's paths |
| delays | each 64 ms | finds which sources reach a microphone, and how late |
| sends | each 64 ms | measures how much of a feed is the microphone's own player |
| drift | each 64 ms | follows loudspeakers that are on another clock |
| path, kalman, tail | each 64 ms | one path's response, its adaptive filter, and its late part |
"""
