// Doubles every note an octave down. With `notewire serve --preset strings` it follows slides and vibrato too.
// Start the daemon, then evaluate this block. Cmd-. or Ctrl-. stops it.
(
var connect = "notewire.scd".loadRelative.first;
var synths = IdentityDictionary.new;

s.waitForBoot {
	SynthDef(\shadow, { |pitch = 60, level = 0.1, gate = 1|
		var hertz = (pitch - 12).midicps.lag(0.02);
		var swell = level.min(1).sqrt.lag(0.05);
		var tone = RLPF.ar(Saw.ar(hertz), (hertz * (2 + (8 * swell))).min(12000), 0.6);
		Out.ar(0, Pan2.ar(tone * swell * Env.asr(0.01, 0.2, 0.3).kr(Done.freeSelf, gate)))
	}).add;
	s.sync;

	~wire = connect.value(
		onNote: { |pitch, velocity|
			if(velocity > 0) {
				synths[pitch] = Synth(\shadow, [pitch: pitch, level: (velocity / 127).squared])
			} {
				synths.removeAt(pitch).release
			}
		},
		onBend: { |pitch, semitones, channel, loudness| synths[pitch].set(\pitch, pitch + semitones, \level, loudness) },
		onLink: { |up| if(up, "notewire: linked", "notewire: no daemon").postln }
	)
}
)
