"""From a channel to SNR, precoders and rates."""
