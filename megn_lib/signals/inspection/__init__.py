"""What a user's sequence really is: indices, a waveform, padded, repeated or noisy."""
