what-takes-simulations = what it takes from simulations cannot be trusted {$aim}, since a tighter run gives other values
what-takes-simulations-cannot = what it takes from simulations cannot be trusted {$aim}, since a tighter run at {$place} gives other values
undefined-some-time = `{$name}` is undefined at some time, so it has no maximum or minimum
leading-digits = in the leading digits
two-digits = to two digits
three-digits = to three digits
four-digits = to four digits
five-digits = to five digits
six-digits = to six digits
model-magnifies-small = the model magnifies small errors, as in chaos or close to a threshold, and the tightest tolerance does not cure it
errors-build-up = errors build up, and a smaller `tolerance` or a shorter run may help
becomes-small-difference = it becomes a small difference of large numbers, which is mostly rounding
values-tiny-costly = values this tiny are costly to follow, and setting `tolerance = 1e-10` would ask for them at any cost
values-tiny-beyond = values this tiny could not be followed within the limit on steps, and a shorter run may help
peak-too-flat = the peak is too flat to be placed
no-second-run = no second run, at another tolerance, got to the end
digits-results-could = the digits of the results could not be confirmed: {$why}
time-maximum-cannot = the time of the maximum of {$names} cannot be trusted {$aim}
cannot-trusted-t = {$names} cannot be trusted {$aim} from t = {$from}
results-no-right = {$warning}. Results with no right digit are left out
left-out-where = {$warning}. Left out where no digit is right: {$paths}
right-1-digit = {$warning}. Right to 1 digit or more: {$paths}
right-digits-more = {$warning}. Right to {$least} digits or more: {$paths}
and-in = {$warning}. In `{$name}`, {$doubt}
