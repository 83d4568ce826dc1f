# @package _global_
# Every test over three shapes, four laws and three alternatives; see docs/choosing-a-test.md.
task: atlas
replicates: 2000
