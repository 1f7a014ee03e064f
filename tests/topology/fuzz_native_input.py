"""Read texts with random typos: ``python fuzz_native_input.py SEED COUNT``.

Each text is printed before it is read, so the last line names the one that crashed.
"""

import faulthandler
import random
import string
import sys
from contextlib import suppress

import pl_torus as pt

LINKS = ["sig:dabcabcv-", "sig:fabcdecfadebvkdj", "DT:[4,6,8,2]", "DT:ebbccdaeb", "DT:cacbca.001"]
MANIFOLDS = [
    "cPcbbbiht(5,1)",
    "cPcbbbiht_BaCB(5,1)",
    "cPcbbbiht_12(5,1)",
    "eLPkbdcddhgggb_baBaBbbaab(3,1)(5,2)",
    "cMcabbgqs",
    "DT:[(4,6,8,2)](5,1)",
    "DT:[(6,8),(2,10,4)],[0,1,1,0,0](1,2)(3,1)",
    "DT:dadbcda(5,1)",
    "Braid:[1,-2](3,1)(1,4)",
    "Bundle(S_{1,1},[a0,B1])(5,1)",
    "Splitting(S_{1,0},[a0,B1],[a0,A0])",
    "b++RL(5,1)",
    "6a1(5,1)",
    "L20501(3,1)(5,2)",
]


def add_typo(text, rng):
    index = rng.randrange(len(text))
    alphabet = string.digits + "-" if text[index].isdigit() else string.ascii_letters + "+-0"
    replacement = rng.choice(["", text[index] * 2, rng.choice(text), rng.choice(alphabet)])
    return text[:index] + replacement + text[index + 1 :]


if __name__ == "__main__":
    rng = random.Random(int(sys.argv[1]))
    pt.limits.seconds = 0.05
    for _ in range(int(sys.argv[2])):
        text = rng.choice(LINKS + MANIFOLDS)
        read = pt.Link if text in LINKS else pt.Manifold
        for _ in range(rng.randint(1, 2)):
            text = add_typo(text, rng)
        print(text, flush=True)
        faulthandler.dump_traceback_later(60, exit=True)
        with suppress(ValueError, pt.LimitError):
            read(text)
