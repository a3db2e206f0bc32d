<?xml version='1.0' encoding='utf-8'?>
<c74object name="notewire" module="notewire" category="notewire">
  <digest>Receive the notes of an acoustic instrument</digest>
  <description>The notes of an acoustic instrument, from the notewire daemon, which must be installed apart. First run notewire serve in a terminal.</description>
  <metadatalist>
    <metadata name="author">The notewire authors</metadata>
    <metadata name="tag">OSC</metadata>
    <metadata name="tag">MIDI</metadata>
    <metadata name="tag">pitch</metadata>
    <metadata name="tag">transcription</metadata>
  </metadatalist>
  <inletlist>
    <inlet id="0" type="list">
      <digest>Messages for the daemon, such as param threshold 0.4, or settings, such as player keys</digest>
      <description>Messages for the daemon, such as param threshold 0.4, or settings, such as player keys</description>
    </inlet>
  </inletlist>
  <outletlist>
    <outlet id="0" type="list">
      <digest>Notes: pitch, velocity (0 is off), channel</digest>
      <description>Notes: pitch, velocity (0 is off), channel</description>
    </outlet>
    <outlet id="1" type="list">
      <digest>Bends: pitch, semitones, channel, loudness</digest>
      <description>Bends: pitch, semitones, channel, loudness</description>
    </outlet>
    <outlet id="2" type="list">
      <digest>Activations: a number for each pitch, low to high</digest>
      <description>Activations: a number for each pitch, low to high</description>
    </outlet>
    <outlet id="3" type="list">
      <digest>Link: 1 when the daemon answers, 0 when it stops</digest>
      <description>Link: 1 when the daemon answers, 0 when it stops</description>
    </outlet>
    <outlet id="4" type="list">
      <digest>All else that the daemon says, by its first word</digest>
      <description>All else that the daemon says, by its first word</description>
    </outlet>
  </outletlist>
  <methodlist>
    <method name="param">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>param NAME ([value]): Set a parameter, or ask for it.</digest>
      <description>param NAME ([value]): Set a parameter, or ask for it.</description>
    </method>
    <method name="pitches">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>pitches: Ask for /pitches.</digest>
      <description>pitches: Ask for /pitches.</description>
    </method>
    <method name="preset">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The preset messages</digest>
      <description>preset: Ask for /preset. preset switch (name): Switch to a preset, and keep the soundcheck. preset load (name): Switch to a bundled preset or a saved config.</description>
    </method>
    <method name="templates">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The templates messages</digest>
      <description>templates: Ask for /templates. templates load (name): Switch to bundled or saved templates.</description>
    </method>
    <method name="sounds">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>sounds: Ask for /sounds.</digest>
      <description>sounds: Ask for /sounds.</description>
    </method>
    <method name="players">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The players messages</digest>
      <description>players: Ask for /players. players add (name channel [preset]): Add a player. players remove (name): Remove a player.</description>
    </method>
    <method name="input">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The input messages</digest>
      <description>input: Ask for /input. input devices: Ask for /input/devices. input select (words of a name): Hear another audio device. input speakers ([channel...]): Set the feed's channels, 0 for none, or ask for them.</description>
    </method>
    <method name="midi">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The midi messages</digest>
      <description>midi ports: Ask for /midi/ports. midi port: Ask for /midi/port. midi select (words of a name, or none): Send the notes to this MIDI port.</description>
    </method>
    <method name="meters">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>meters: Receive /meters for the next 5 s.</digest>
      <description>meters: Receive /meters for the next 5 s.</description>
    </method>
    <method name="presets">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>presets: Ask for /presets.</digest>
      <description>presets: Ask for /presets.</description>
    </method>
    <method name="scene">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The scene messages</digest>
      <description>scene: Ask for /scene. scene load (name): Recall a saved config for the whole band. scene switch (name): Recall a scene for the whole band, and keep the soundcheck. scene list ([name...]): Set the set list, or ask for it. scene next: Switch to the next scene. scene previous: Switch to the scene before. scene rename (old name, new name): Rename a scene. scene delete (name): Move a scene to the trash.</description>
    </method>
    <method name="scenes">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>scenes: Ask for /scenes.</digest>
      <description>scenes: Ask for /scenes.</description>
    </method>
    <method name="recording">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>recording: Ask for /recording.</digest>
      <description>recording: Ask for /recording.</description>
    </method>
    <method name="channel">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>channel ([number]): Hear another input channel, or ask which.</digest>
      <description>channel ([number]): Hear another input channel, or ask which.</description>
    </method>
    <method name="panic">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>panic: End all notes.</digest>
      <description>panic: End all notes.</description>
    </method>
    <method name="tap">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>tap: Tap the tempo and the beat.</digest>
      <description>tap: Tap the tempo and the beat.</description>
    </method>
    <method name="record">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The record messages</digest>
      <description>record start: Start recording. record stop: Stop recording.</description>
    </method>
    <method name="config">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>config save (name): Save the settings in force.</digest>
      <description>config save (name): Save the settings in force.</description>
    </method>
    <method name="learn">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The learn messages</digest>
      <description>learn start (name [step]): Calibrate on every step-th key, and save under this name. learn skip: Pass over the key that is asked for. learn finish: Save the keys heard so far. learn cancel: Stop calibrating, and save nothing. learn ignore ([seconds]): Learn what is sounding now, so that it gives no notes.</description>
    </method>
    <method name="sound">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The sound messages</digest>
      <description>sound teach (name [hits]): Add or redo a sound, from its next hits. sound finish: Learn the sound from the hits heard so far. sound cancel: Stop teaching, and change nothing. sound remove (name): Forget a taught sound. sound save (name): Save the taught sounds as templates.</description>
    </method>
    <method name="adapt">
      <arglist>
        <arg name="words" optional="1" type="list" />
      </arglist>
      <digest>The adapt messages</digest>
      <description>adapt reset: Go back to the templates as they were loaded. adapt save (name): Save the adapted templates.</description>
    </method>
  </methodlist>
  <attributelist>
    <attribute name="player" get="0" set="1" type="symbol" size="1">
      <digest>Which player of a band to follow. With none, the first; with *, only the band.</digest>
      <description>Which player of a band to follow. With none, the first; with *, only the band.</description>
    </attribute>
    <attribute name="port" get="0" set="1" type="int" size="1">
      <digest>Where the daemon listens. The default is 7770.</digest>
      <description>Where the daemon listens. The default is 7770.</description>
    </attribute>
    <attribute name="host" get="0" set="1" type="symbol" size="1">
      <digest>Where the daemon runs. The default is 127.0.0.1.</digest>
      <description>Where the daemon runs. The default is 127.0.0.1.</description>
    </attribute>
    <attribute name="prefix" get="0" set="1" type="symbol" size="1">
      <digest>The daemon's prefix. The default is /notewire.</digest>
      <description>The daemon's prefix. The default is /notewire.</description>
    </attribute>
    <attribute name="streams" get="0" set="1" type="list" size="1">
      <digest>What to ask for. The default is notes activations bends.</digest>
      <description>What to ask for. The default is notes activations bends.</description>
    </attribute>
    <attribute name="reply" get="0" set="1" type="int" size="1">
      <digest>The port on which to hear the daemon, for a firewall. Otherwise one is chosen.</digest>
      <description>The port on which to hear the daemon, for a firewall. Otherwise one is chosen.</description>
    </attribute>
  </attributelist>
  <misc name="Output">
    <entry name="note">
      <description>note (pitch, velocity (0 is off), channel, age in ms): A note starts or ends.</description>
    </entry>
    <entry name="activations">
      <description>activations (one for each pitch, low to high): How loud each pitch is.</description>
    </entry>
    <entry name="pitches">
      <description>pitches (one for each activation): The MIDI pitch of each activation.</description>
    </entry>
    <entry name="bend">
      <description>bend (pitch, semitones, channel, loudness): Where a moving note is now.</description>
    </entry>
    <entry name="f0">
      <description>f0 (pitch, clarity): Where a voice is now, whether or not a note is held.</description>
    </entry>
    <entry name="sounds">
      <description>sounds (one for each pitch): The name of each taught sound or drum.</description>
    </entry>
    <entry name="chord">
      <description>chord (label, root, bass, confidence): The harmony has changed.</description>
    </entry>
    <entry name="key">
      <description>key (label, tonic, confidence): The key.</description>
    </entry>
    <entry name="beat">
      <description>beat (beats a minute, confidence): A beat falls now.</description>
    </entry>
    <entry name="bar">
      <description>bar (beat from 1, beats in the bar, confidence): Which beat that is.</description>
    </entry>
    <entry name="phrase">
      <description>phrase (1 or 0, seconds, notes, mean pitch, mean velocity): A phrase begins or has ended.</description>
    </entry>
    <entry name="expression">
      <description>expression (pitch, loudness, brightness): How a held note sounds now.</description>
    </entry>
    <entry name="chroma">
      <description>chroma (twelve, from C): How loud each pitch class is.</description>
    </entry>
    <entry name="bleed">
      <description>bleed (dB): How much of the loudspeakers and the other players is taken out.</description>
    </entry>
    <entry name="removal">
      <description>removal (state, sentence): What bleed removal is doing, and why if it has stepped back.</description>
    </entry>
    <entry name="channel">
      <description>channel (number): The input channel, or 0 for a file's mix.</description>
    </entry>
    <entry name="players">
      <description>players (name...): The band.</description>
    </entry>
    <entry name="input">
      <description>input (name, channels): The device or file that is heard. input devices (name...): The audio devices that can be heard. input speakers (channel...): The channels that carry the loudspeakers' feed.</description>
    </entry>
    <entry name="midi">
      <description>midi ports (name...): The MIDI ports that can be sent to. midi port (name): The MIDI port in use, or none.</description>
    </entry>
    <entry name="meters">
      <description>meters (one for each input channel): Peak levels in dBFS.</description>
    </entry>
    <entry name="presets">
      <description>presets (name...): The presets that run live.</description>
    </entry>
    <entry name="scene">
      <description>scene (name): The scene last recalled or saved, or none. scene list (name...): The set list.</description>
    </entry>
    <entry name="scenes">
      <description>scenes (name...): The saved scenes.</description>
    </entry>
    <entry name="recording">
      <description>recording (0 or 1, file name): Whether the show is being recorded.</description>
    </entry>
    <entry name="status">
      <description>status (state, level in dBFS, load, dropped blocks): The heartbeat.</description>
    </entry>
    <entry name="tuning">
      <description>tuning (Hz): The estimate of the instrument's A4.</description>
    </entry>
    <entry name="param">
      <description>param NAME (value): The value in force.</description>
    </entry>
    <entry name="preset">
      <description>preset (name): The preset in use.</description>
    </entry>
    <entry name="templates">
      <description>templates (name): The templates in use.</description>
    </entry>
    <entry name="saved">
      <description>saved (config or templates, name): A file is on disk.</description>
    </entry>
    <entry name="learn">
      <description>learn state (state, pitch asked for, keys done, keys in all): How far a calibration is. learn rejected (pitch, reason): Why a key is asked for again.</description>
    </entry>
    <entry name="sound">
      <description>sound state (state, name, hits heard, hits wanted): How far the teaching of a sound is. sound warning (sentence): Two sounds are too alike, or why teaching failed.</description>
    </entry>
    <entry name="error">
      <description>error (address, what is wrong): A message was refused.</description>
    </entry>
  </misc>
  <seealsolist>
    <seealso name="noteout" />
  </seealsolist>
</c74object>
