"""What each light should show: base state, scenes, claims and patterns. No hardware here."""
