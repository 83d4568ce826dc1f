# @package _global_
# Every test over three shapes, four laws and three alternatives. It takes about an hour and a half on two cores.
task: atlas
replicates: 2000
