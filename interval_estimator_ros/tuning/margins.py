"""Every margin that `tune` adds to what a recording shows, with its reason.

The noise model is the same for all three bounds. A model's errors are a sensor's noise, which
averaging shrinks, and perhaps misfit, which it does not.
"""

# noise.bound, on each sample.

# For a true ARX plant, it is between these multiples of the least bound that the data allows.
LEAST_OVER_NOISE, MOST_OVER_NOISE = 1.25, 1.5
# Between those, the tail decides. If it is exponential, this many times the mean excess of so many
# of the largest residuals covers fresh data in about 49 cases of 50.
MEAN_EXCESSES, TAIL = 4.0, 20
# Misfit depends on the manoeuvre, so the next run may have this many times the largest seen.
OVER_MISFIT = 1.5
# Where averaging sets the intervals' width, this bound need only catch gross faults.
BESIDE_AVERAGING = 3.0

# average.bound, on the averaged errors.

# Averaged noise is about normal, and an hour of it stays within this many standard deviations.
DEVIATIONS_FOR_HOURS = 5.2
# Heavy tails need this many more for each unit of kurtosis above the normal 3, up to this many.
FOR_KURTOSIS, MOST_FOR_KURTOSIS = 0.75, 1.4
# Those deviations cover the future, so the recording's own largest noise needs only this margin.
OVER_AVERAGED_NOISE = 1.25
# A model with misfit is never trusted to within less than this share of the output's spread.
LEAST_MISFIT = 0.02
# A misfit of some share of the output may be that share of the gain in the next run, up to this.
MOST_GAIN_FROM_MISFIT = 0.05
# Over the least bound that leaves another candidate possible. A quicker one needs more, since
# whatever it still leaves out has slowed it down too.
OVER_CANDIDATE, OVER_QUICKER_CANDIDATE = 1.25, 1.45
# average.spike is beyond this many deviations of the noise, and beyond all but this share of the
# outputs, so that the outputs which it takes out are too few to bias a fit.
SPIKE_DEVIATIONS, SPIKE_SHARE = 5.0, 0.01

# health.bound, for the alarm.

# Months of noise stay within this many times the bound for hours.
FOR_MONTHS = 1.3
# The ranges' room is a margin for misfit too, so it needs only this one of its own.
OVER_AVERAGED_MISFIT = 1.0
# These shares of that hold for an error that lasts. Noise falls to a third over that time, and the
# ranges' room covers some more. Misfit comes in bursts, but may not average out as well.
LASTING_NOISE, LASTING_MISFIT = 0.25, 0.6

# The healthy ranges.

# Real machines' gains differ by up to a tenth between runs, and their other parameters, such as the
# time constant and friction, by more.
ROOM_FOR_GAIN, ROOM_FOR_OTHERS = 0.12, 0.3
# An interval is the most that the errors can do to a fit. Over N response times they partly cancel,
# so a fit gets this many times its interval over the root of N as room too.
ROOM_IF_VAGUE = 2.0
# A limit may lie anywhere beyond this many times the largest command that was recorded.
BEYOND_COMMANDS = 1.1
# The health is ok once a loss of this share of the gain has been ruled out.
LOSS_RULED_OUT = 0.3
# Other commands show a loss a little less well, so the promise is this many times the least found.
OVER_SMALLEST_LOSS = 1.15
# An offset may change by this share of the output's spread, as on a slope or on a warmer day.
ROOM_FOR_OFFSET = 0.05
# A model without one allows for a load or a sensor's bias of this share of the largest response.
ROOM_FOR_LOAD = 0.03

# The prior. It costs only a few samples at the start, so it is wide.

# This many times what any stable plant has for a, and the fit or the signals' ranges give for b.
PRIOR_FOR_A, PRIOR_FOR_B = 2.0, 4.0
# Friction may grow to this many times what it is, and this share of the output's spread more.
PRIOR_FOR_FRICTION, ANY_FRICTION = 2.0, 0.02

# Equations of motion. Their bounds have OVER_MISFIT and DEVIATIONS_FOR_HOURS too.

# No bound is under this share of the left-hand side, which covers the sampling of derivatives.
LEAST_OF_THE_LEFT = 0.002
# A delay is covered unless its error is more than this many times the best one's.
OVER_BEST_DELAY = 1.3
# average.spike is this many times the steps and the peaks that the output usually has.
OVER_PEAKS = 3.0
# In the prior, any term may be this many times the largest.
PRIOR_FOR_CONSTANTS = 4.0
# Where the swing cannot tell a load from gravity, the prior keeps it to this share of the command.
LOAD_BESIDE_GRAVITY = 0.05
# Room for the constant that belongs to the machine: a motor's kv, or else its ka, and a servo's c1.
ROOM_FOR_MACHINE = 0.15
# A fit is seldom further off than this share of its interval, which adds to the room.
SHARE_OF_INTERVAL = 0.5
# A job changes a motor's inertia by these factors. As shares of the largest command, carpet gives
# this much friction, a slope this much load, and any term that is about zero may grow by this.
INERTIAS, MOST_FRICTION, MOST_LOAD, ROOM_FOR_DRAG = (0.5, 2.5), 0.25, 0.3, 0.05
