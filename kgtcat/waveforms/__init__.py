"""Windows of ground motion, cut from the indexed waveform files."""
