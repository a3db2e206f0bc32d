"""Following the exact pitch of notes that are known to sound."""
