# Blocks B B' with B square standard normal; the last block takes the variables left over.
name: block_diagonal
scale: 1.0
block_size: 5
draw: 0
