# Your own law: data._target_=module.function, and its parameters as +data.key=value.
_target_: ???
