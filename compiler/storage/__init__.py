"""Models as files. docs/hardware.md describes the formats. Internal."""
