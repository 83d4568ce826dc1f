# Your own rows, read through the `input` keys and resampled.
name: file
