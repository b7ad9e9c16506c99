# The intervals of an ARX model's parameters, after one output sample:
#
#   y(k) + a1 y(k-1) + ... = b1 u(k-nk) + b2 u(k-nk-1) + ... + offset + v(k)
#
# Both arrays keep their length and order from the first message on.

# This sample had no complete regressor. The intervals carry over.
uint8 STATUS_WAITING=0
# This sample agreed with the bounds and was used.
uint8 STATUS_OK=1
# This sample contradicts the bounds and was left out.
uint8 STATUS_REJECTED=2
# The estimate began again from the prior, and epoch went up.
uint8 STATUS_RESTARTED=3

# The stamp is the output sample's time.
std_msgs/Header header
uint8 status
# Restarts so far.
uint32 epoch
# Samples used in this epoch.
uint64 samples
# Samples rejected since the node started.
uint64 rejected
# a1.., then each input's b1.., then offset. Always finite.
Interval[] parameters
# Physical quantities. The limits are infinite while the data leaves them unbounded.
Interval[] derived
# Where this output had to lie, before it was seen. NaN while waiting.
Interval prediction
# The output sample itself.
float64 output
