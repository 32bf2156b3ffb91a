"""Where each part sits in the tuples that the kernels pass around (Pythran has no records).

A fault of b bits has 2**b - 1 *outcomes*, numbered from 1 by their bit patterns: X, Z, Y for a
qubit. Its edges are grouped the same way, by which of its bits flip their check.
`engine.py` and `tanner.py` build these tuples; `signature.txt` gives their types.
"""

# rule: the check rule. Its functions are called by value, so they take rows and scalars only.
COMBINE = 0  # (a, b): the magnitude of the message for the parity of two bits
EMIT = 1  # (magnitude, sign bits, gain): a check's reply, in the form that SUM reads
SUM = 2  # (a, b, c): the sum of the LLRs of three replies
SEND_BIT = 3  # replace the replies on a bit's edges by its messages
SEND_QUBIT = 4  # the same for one group of a qubit's edges
CERTAIN = 5  # the message of a bit that is surely 0

# graph: uint32 vectors
OUTCOME_START = 0  # [faults + 1] each fault's first outcome
EDGE_START = 1  # [outcomes + 1] the first edge of the group with that bit pattern
EDGE_CHECK = 2  # [edges]
CHECK_START = 3  # [checks + 1] into CHECK_EDGES
CHECK_EDGES = 4  # [edges]
PARITY_START = 5  # [checks + 1] into PARITY_BITS
PARITY_BITS = 6  # the fault bits that flip each check
BIT_START = 7  # [faults + 1] each fault's first bit
FAULT_EDGES = 8  # [faults + 1] each fault's first edge
HALVES = 9  # [16 * 16] for each pattern, the 8 outcomes that leave it even, then the other 8

# state[0]: float32 [rows, lanes]. An array that a decoder does not need has one row.
EDGES = 0  # [edges + 1] what was last sent along each edge; the last row says nothing
BELIEFS = 1  # [outcomes] posterior LLRs, Q
PRIORS = 2  # [outcomes] prior LLRs, Π
MEMORY = 3  # [outcomes] the decoder's own, zero when an attempt starts
GAINS = 4  # [checks] the scale of min-sum replies
PARITIES = 5  # [checks] running parities of the serial schedule
LANES = 6  # [3] the rows ALPHA, AGE and WARM
ALPHA = 0  # the step parameter of each lane's attempt
AGE = 1  # the iterations that each lane's attempt has finished
WARM = 2  # 1 where BELIEFS are the attempt's own, and 0 where it has yet to start from PRIORS

# state[1]: uint32 lane masks
SYNDROME = 0  # [checks]
RESIDUAL = 1  # [checks] the checks that the hard decision leaves unsatisfied
DECISION = 2  # [bits]
ERASED = 3  # [faults]
PREVIOUS = 4  # [bits] the decoder's own

# start: what a lane is reset to
START_PRIORS = 0  # float32 [outcomes]
START_MESSAGES = 1  # float32 [edges]
ERASED_MESSAGE = 2  # the first message of an erased fault
PRIORS_VARY = 3  # whether anything overwrites PRIORS

# batch
DETECTORS = 0  # uint8 [shots, checks]
ERASURES = 1  # uint8 [shots, faults], or no rows
CORRECTION = 2  # uint8 [shots, bits], zero on entry
CONVERGED = 3  # uint8 [shots]
ITERATIONS = 4  # int64 [shots], zero on entry
RESUMED = 5  # float32 [shots, outcomes]: the beliefs to start from; or no rows
POSTERIORS = 6  # float32 [shots, outcomes]: room for the beliefs of each answer; or no rows

# settings
ALPHAS = 0  # float32: the step parameter of each attempt
PARAMETERS = 1  # float32: the decoder's own
CAP = 2  # the iterations of one attempt
SERIAL = 3
SKIP_EMPTY = 4  # whether an empty syndrome needs no decoding
ERASED_ONLY = 5  # whether a fault that is not erased is surely absent, and need not be visited
LEAST_SURE = 6  # the message for the smallest LLR that any fault may send
FAULT_PARAMETERS = 7  # float32 [faults]: the `parameter` of the update rule
GROUP_START = 8  # uint32 [groups + 1]: runs of faults that a serial iteration visits together
ORDERS = 9  # uint32 [rounds * groups]: their order in each iteration of the call, over and over

# work
SCRATCH = 0  # float32 [rows, lanes]. These rows are shared; `faults.py` and `wide.py` have more.
SPARE = 0  # the check rule's own
ZERO = 1
WEAKEST = 2  # the message for the smallest LLR that the fault in hand may send
PARTIAL = 1  # float32 [largest check weight + 1, lanes]
LANE_BIT = 2  # uint32 [lanes]: 1 << lane
VISITED = 3  # uint32 [faults + 1]: the faults that this iteration visits
PLAN = 4

# plan: int64 vectors. A shot in hand has a *slot*, the number of the lane that first took it.
SLOT = 0  # [lanes] that of each lane's shot, or IDLE
ATTEMPT = 1  # [lanes]
SHOT = 2  # [slots]
NEXT = 3  # [slots] the first attempt that has not begun
WINNER = 4  # [slots] the attempt whose answer is written; until then, the number of attempts
SPENT = 5  # [slots * attempts] the iterations of each
WAITING = 6  # [1] the first shot that has not been loaded
IDLE = -1
