"""What is played: generators of notes and strokes."""
