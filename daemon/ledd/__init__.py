"""The LED service. docs/architecture.md shows how its parts fit."""
