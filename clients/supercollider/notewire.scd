// A connection to the notewire daemon, with no class to install. Loading this file gives a function:
//
//     ~wire = "notewire.scd".loadRelative.first.value(onNote: { |pitch, velocity, channel| pitch.postln });
//     ~wire.command("param/beta", 0.7);
//     ~wire.close;
//
// It renews its subscription, finds a restarted daemon, and gives every note-on exactly one note-off.
// With a band, make one connection for each player. One with no player gets the whole band's chord, key and beat.
{ |onNote, onBend, onActivations, onLink, host = "127.0.0.1", port = 7770, prefix = "/notewire",
	player, onChord, onKey, onBeat, onBar, onPhrase, onExpression, onChroma|
	var daemon = NetAddr(host, port);
	var root = prefix ++ (player !? { "/" ++ player } ? "");
	var sounding = IdentityDictionary.new; // each pitch that is on, with its channel
	var linked = false;
	var lastHeld = 0, lastStatus = 0;
	var streams = ["notes"] ++ (onBend !? ["bends"]) ++ (onActivations !? ["activations"])
		++ ((onChord ? onKey ? onBeat ? onBar ? onPhrase) !? ["music"])
		++ ((onExpression ? onChroma) !? ["expression"]);

	var end = { |pitch| sounding.removeAt(pitch) !? { |channel| onNote.value(pitch, 0, channel) } };
	var endAllBut = { |held| sounding.keys.do { |pitch| if(held.includes(pitch).not) { end.(pitch) } } };
	var setLink = { |up| if(up != linked) { linked = up; onLink.value(up) } };
	var hear = { |name, action|
		OSCFunc({ |message| action.valueArray(message.drop(1)) }, root ++ "/" ++ name, daemon)
	};

	var listeners = [
		hear.("note", { |pitch, velocity, channel|
			end.(pitch);
			if(velocity > 0) {
				if(sounding.isEmpty) { lastHeld = SystemClock.seconds };
				sounding[pitch] = channel;
				onNote.value(pitch, velocity, channel)
			}
		}),
		hear.("held", { |...pitches| lastHeld = SystemClock.seconds; endAllBut.(pitches) }),
		hear.("bend", { |pitch, semitones, channel, loudness|
			if(sounding.includesKey(pitch)) { onBend.value(pitch, semitones, channel, loudness) }
		}),
		hear.("activations", { |...levels| onActivations.value(levels) }),
		hear.("chord", { |...chord| onChord.value(*chord) }),
		hear.("key", { |...key| onKey.value(*key) }),
		hear.("beat", { |...beat| onBeat.value(*beat) }),
		hear.("bar", { |...bar| onBar.value(*bar) }),
		hear.("phrase", { |...phrase| onPhrase.value(*phrase) }),
		hear.("expression", { |...note| onExpression.value(*note) }),
		hear.("chroma", { |...levels| onChroma.value(levels) }),
		hear.("status", { |state| lastStatus = SystemClock.seconds; setLink.(state != \stopped) }),
		hear.("error", { |address, problem| "notewire: %".format(problem).warn })
	];

	var keeper = Routine {
		inf.do { |tick|
			if(tick % 10 == 0) { daemon.sendMsg(root ++ "/subscribe", *streams) };
			if(SystemClock.seconds - lastHeld > 0.85) { endAllBut.([]) };
			if(SystemClock.seconds - lastStatus > 1.5) { setLink.(false) };
			0.1.wait
		}
	}.play(SystemClock);

	(
		command: { |self, name ...values| daemon.sendMsg(root ++ "/" ++ name, *values) },
		close: {
			keeper.stop;
			listeners.do(_.free);
			daemon.sendMsg(root ++ "/unsubscribe");
			endAllBut.([])
		}
	)
}
