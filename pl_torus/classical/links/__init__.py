"""The coloured sum of a link's diagram. See docs/internals/state-sum.md.

The formula is Kirillov and Reshetikhin's: colour the faces, and give each crossing a 6j symbol.
``kernels/crossing.py`` draws one. ``problem`` says what is summed. ``choice`` picks a drawing and
one of two orders, ``one_pass`` or the planner's ``contraction``, and these know no kind of number.
Each kind is a ``LinkArithmetic``: see ``floats``, ``residues``, ``bounds`` and ``balls``.

J of the Hopf link with the colours 1 and 1 is [4], which at N = 8 is 1 / sin(π/8):

>>> from pl_torus.classical.links import floats, problem
>>> [hopf] = problem.sums_for(pt.Link.from_braid([1, 1])._diagram, [1, 1], level=6)
>>> round(abs(complex(floats.in_floats(pt.SU2(8), floats.float_sum(hopf), "a sum"))), 4)
2.6131
"""
