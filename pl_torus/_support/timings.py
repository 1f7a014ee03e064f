"""What each unit of work takes, in nanoseconds. Every estimate of time is made from these.

An estimate picks the fastest method, and refuses work past ``limits.seconds``. For that it need
only be right to a small factor. ``benchmarks/timings.py`` runs a job for each group of constants
below, and prints the factor by which the group is off on that machine.
"""

# The dynamic programme. An entry is one number of the matrix that it evolves.
DP_START = 300_000
DP_ROOT = 300  # one entry of its table of roots of unity
DP_TERM = 3000  # reading one term of a loop
NUMPY_ENTRY = 60  # making an entry
NUMPY_UPDATE = 6  # adding one term to it
NUMPY_TERM = 40_000  # the calls of NumPy for one term
# Loading the kernel takes about 0.5 s, once in a process. Every call is charged a fiftieth of that,
# so that the choice of engine depends on the problem alone.
NUMBA_START = 10_300_000
NUMBA_ENTRY = 10  # making an entry, on one core
NUMBA_UPDATES_IN_ONE = 5  # updates of an entry in one nanosecond, on one core
NUMBA_PLAN = 100  # planning one row for one term

# The closed form. A step updates one term of the expansion, in integers of some 64-bit words.
GAUSS_STEP = 900
GAUSS_WORD = 400
GAUSS_WORD_SQUARED = 10
GAUSS_PRECISE = 1500  # more for a step in many digits
GAUSS_PRECISE_BIT = 2

# The state sum of a graph. A vector has one entry for each anyon, and a term is one multiplication.
GRAPH_VECTOR = 100_000  # the calls for one vector or matrix
GRAPH_PLAN = 80_000  # trying an order, for each product
GRAPH_PRODUCT = 50_000  # the calls for one product of tables
GRAPH_TABLE_ENTRY = 10  # moving one entry of a table
GRAPH_ENTRY, GRAPH_TERM = 150, 1  # in floats
BALL_ENTRY, BALL_TERM = 3000, 1500  # in ball arithmetic

# The sum over a link's colours. A lane is one of the residues that an exact value is made from.
LINK_FACE, LINK_PLAN = 20_000, 150_000  # trying an outside face and an order, for each crossing
LINK_PLANNED = 450_000  # all that the planner's way takes for each crossing, but the arithmetic
LINK_LISTED = 80  # listing one term of a sum in one pass
LINK_PASS_CALLS = 6  # the calls of one pass, as so many steps
LINK_REDRAWING = 3 * 10**9  # the most that is spent on trying other drawings
LINK_PART = 3_000_000  # all the calls for one small sum
LINK_STEP = 30_000  # the calls for one tensor
LINK_COLOUR = 300  # one entry of one table of weights
LINK_DRESS = 20  # one entry of a crossing, once it has its series
LINK_CROSSING, LINK_SERIES = 40, 8  # one entry of a series, and one term of it
LINK_ENTRY, LINK_TERM = 60, 10  # one entry of a product, and one term of it
LINK_BALL, LINK_BALL_WORD = 600, 8  # one product of real balls; the second times (words)^1.6
LINK_BALL_STEP = 500_000  # the calls for one tensor of balls
LINK_ELIMINATED = 1.1  # one factor of one colouring, admissible or not, in an elimination
LINK_TABULATED = 30  # one colouring of a crossing that a theory keeps, likewise
LINK_LANE = 0.6  # one multiplication in one lane
LINK_POINT = 3000  # interpolating a polynomial modulo one prime, for each point
LINK_INTERPOLATION = 10  # one term of the Fourier transform that turns lanes into coefficients

# Any anyon theory, from its dense S.
DENSE_LAYER = 50_000  # the calls for one product with S
DENSE_READ = 3  # reading one entry of S
DENSE_MULTIPLY = 1  # multiplying it into one vector
DENSE_LOOP = 200_000  # choosing the layers for one loop

# Building a theory.
FUSION_STEPS_IN_ONE = 3  # of the (anyons)⁴ that check the fusion rules
LIE_ENTRY = 100  # one entry of S, besides its determinant
LIE_MATRIX_ENTRY = 10  # one entry of the matrix whose determinant that is
LIE_ELIMINATIONS_IN_ONE = 10  # of the (side)³ steps of the determinant

# Exact values. A byte is one of the integers that make up a cyclotomic number.
EXACT_UPDATE = 3000  # of one term, as a polynomial
EXACT_ARRAY_LOOP = 200_000  # the calls for one loop, as arrays
EXACT_ARRAY_UPDATE, EXACT_ARRAY_WORD = 200, 2
EXACT_ARRAY_TERM = 3000  # reading one term back
EXACT_REDUCE_BYTE = 2000  # bringing the result to its canonical form
EXACT_PRODUCT, EXACT_PRODUCT_BYTE = 10_000, 30  # of two numbers, in a state sum
EXACT_SUM = 2000  # of two numbers, besides one nanosecond for each byte
FIELD_COEFFICIENT, FIELD_BIT = 2000, 20  # making one number of a cyclotomic field
DIGIT = 50  # for each coefficient and digit, times the square of log₂(digits)
LONG_PRODUCTS_IN_ONE = 50  # of Karatsuba's bits^1.58 steps in one nanosecond

# Counting signed sums.
MEET_START = 100_000
MEET_SUM, MEET_WORD = 150, 20  # one sum of a half, in machine words
MEET_LONG_SUM = 2000  # the same in Python's integers
LIMBS_START = 200_000
LIMBS_PAIR = 20  # for each pair of items
LIMBS_WORD = 100  # for each word of a half product
LIMBS_ADDS_IN_ONE = 3  # words added in one nanosecond
PRODUCT_BYTE, PRODUCT_COEFFICIENT = 10, 300  # FLINT's product of polynomials, at each level
TABLE_ITEM = 2000  # the calls for one item, besides one nanosecond for each byte of the table
LISTED_SUM = 3000  # one sum of a distribution
ENUMERATED_ITEM = 200  # one item of one choice that is enumerated
BITS_IN_ONE, BIT_READ = 4, 5  # shifting a set of sums that is held as bits, and reading it

# The table of coefficients, and classical sampling.
COEFFICIENT_ENTRY, COEFFICIENT_TERM = 50, 50_000
SAMPLE = 2000
SAMPLE_LOOP, SAMPLE_LONG_LOOP = 60, 600  # in machine words, and in Python's integers

# Circuits.
BUILD_STEP = 1000  # one term of a polynomial in the wires
BUILD_LETTER = 100_000  # one letter of a word that is written out
BUILD_ANYON_ENTRY = 100_000  # one angle of a table over the anyons
BUILD_TABLE_ENTRY = 50_000  # one angle of a table over a link's colours
SYNTHESIS_CNOT = 2_000_000  # one CNOT of a dense unitary's decomposition
BASIS_STATE_CIRCUIT = 10_000_000  # building and running the circuit of one basis state
LADDER_RUNG_CUBED = 10_000_000  # the device benchmark's ladder grows as the cube of its rungs

# Homology, and sweeps.
HOMOLOGY_UPDATE = 1000  # one entry of a row
SWEEP_ROW = 100_000  # besides its value
SWEEP_ANYON_ROW = 1_000_000  # a guess, since asking would build the theory
SWEEP_LINK_ROW, SWEEP_LINK_LEVEL = 5_000_000, 10  # the second is times N⁴
SWEEP_SEARCH = 30_000_000  # for the link of a name
SWEEP_SMALL_POLYNOMIAL = 300_000
SWEEP_MANIFOLD_LEVEL = 1000  # times N
