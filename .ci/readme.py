"""What CI takes from the README, so that it cannot drift from it.

python .ci/readme.py command 1    the README's first shell command
python .ci/readme.py examples 2   run its first two Python examples
"""

import doctest
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def blocks(language: str) -> list[str]:
    text = (ROOT / "README.md").read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def run_examples(count: int) -> None:
    text = "\n".join(blocks("pycon")[:count])
    examples = doctest.DocTestParser().get_doctest(text, {}, "README.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    print(f"{attempted - failed} of the README's {attempted} lines gave what it shows")
    sys.exit(bool(failed or not attempted))


match sys.argv[1:]:
    case ["command", number]:
        print(blocks("sh")[0].splitlines()[int(number) - 1])
    case ["examples", count]:
        run_examples(int(count))
    case _:
        sys.exit(__doc__)
