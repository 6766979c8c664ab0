"""Studies of waveforms: train, detect and repick."""
