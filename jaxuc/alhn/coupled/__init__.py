"""The network across hours, and the interior-point method that brings it to rest.

`network` states the problem and `interior` is the loop. It starts from `barrier` and repeats `step`, whose linear
algebra is in `newton`, `rows`, `chain` and `stores`. `fusion` steers the compiler. The symbols are those of
"Dispatch across hours" in docs/method.md. `hopfield` solves the same problem with sigmoid neurons, and `in_turn` has
it take one hour at a time.
"""
