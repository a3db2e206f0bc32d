"""Recording a show: its audio and its MIDI."""
