"""Takes the loudspeakers and the other players out of each microphone."""
