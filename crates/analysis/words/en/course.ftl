run-lost-all = the run has lost all its digits by t = {$time}, where a compartment runs out that does not in a tighter run
tiny-values-could = tiny values could not be followed to full relative accuracy: their error may be about {$error}
equation = its equation
flow = the flow `{$flow}`
runs-out-t = `{$name}` runs out at t = {$time}, and {$culprit} would drive it negative
rate-no-finite = the rate of `{$name}` has no finite value or slope
rate-cannot-computed = a rate cannot be computed at t = {$time}: {$why}
grows-without-bound = `{$name}` grows without bound at t = {$time}
rate-becomes-infinite = the rate of `{$name}` becomes infinite or undefined
solution-cannot-go = the solution cannot go past t = {$time}: {$why}
switch = a switch
flips-back-forth = {$switch} flips back and forth without end from t = {$time}
limit-steps-reached = the limit of {$max_steps} steps was reached at t = {$time}, held back by `{$name}`
changes-more-times = `{$mark}` changes more than {$max_switches_in_time} times, which is the limit
cannot-simulate = cannot simulate from {$start} to {$until}
falls-below-smallest = `{$name}` falls below {$size}, where its digits are lost, and later grows again: the timing of its return cannot be trusted
a-delayed-flow = a delayed flow
event-without-end = the event `{$name}` fires without end at t = {$time}
event-has-no-times = the times of the event `{$name}` cannot be computed
event-cannot-wait = the event `{$name}`, triggered at t = {$time}, cannot wait for {$wait}
too-many-events = the limit of {$most} events was reached at t = {$time}, by `{$name}`
event-makes-negative = the event `{$event}` would make `{$name}` negative at t = {$time}, taking it from {$old} to {$new}
event-gives-no-value = the event `{$event}` gives `{$name}` no finite value at t = {$time}
event-count-uncertain = it is uncertain how often the event `{$name}` happens: {$count} times in this run, and {$other} at another tolerance
event-time-uncertain = from t = {$time}, the times of the event `{$name}` are uncertain by {$error} or more
lag-is-negative = the lag `{$lag}` is negative or undefined at t = {$time}
series-begins-late = the series `{$name}` begins at t = {$time}, so its first value, {$value}, is used before then
series-runs-out = the series `{$name}` ends at t = {$time}, so its last value, {$value}, is used from then on
slid-along = `{$switch}` would flip without end, so the run slid along it from t = {$from} to t = {$to}
slid-along-at-times = `{$switch}` would flip without end, so the run slid along it at times between t = {$from} and t = {$to}
does-not-follow-events = the value given to {$names} replaces its formula, so it does not follow the parameters that events change
event-before-start = the event `{$name}` has a time before the start, {$start}, and is not carried out then
no-exact-index = the result is zero or has no exact derivative here, and so has no index
