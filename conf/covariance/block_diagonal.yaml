# Random blocks BBᵀ, with B square and standard normal. A smaller last block takes the variables left over. Its root is
# the blocks B, and a row costs p times the block size.
name: block_diagonal
scale: 1.0
block_size: 5
draw: 0
