"""Readings from recorded waveforms. Each probe becomes a `Channel`, as if an analyser had exported its 1X."""
