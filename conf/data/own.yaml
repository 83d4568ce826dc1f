# Your own law, from `data._target_=module.function`, with its parameters as `+data.key=value`.
_target_: ???
