# Independent logistic factors.
name: logistic
