# Sourced with the name of an extra: install it into $venv, and set $bin to its program directory.
required=$(cat .python-version)
has_required_version() {
  [ "$("$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null)" = "$required" ]
}

python=
for candidate in "${PYTHON:-python$required}" python3 python; do
  if [ -z "$python" ] && has_required_version "$candidate"; then python=$candidate; fi
done
if [ -z "$python" ]; then
  echo "This needs Python $required, since lightning, Aer, SnapPy and Regina have no later build." \
    "Install it, and put python$required on PATH or its path in the variable PYTHON." >&2
  exit 1
fi

# The README's first command may have made .venv with another Python. That one is left as it is.
venv=${VENV:-.venv}
if [ -e "$venv/pyvenv.cfg" ] && ! grep -Eq "^version(_info)? = $required\b" "$venv/pyvenv.cfg"; then
  venv=$venv-$required
fi
"$python" -m venv "$venv"
bin=$venv/bin
[ -d "$bin" ] || bin=$venv/Scripts

if ! "$bin/python" -c 'import importlib.util as u, sys; sys.exit(not u.find_spec("torch"))'; then
  echo "Installing torch into $venv. On Linux pip's usual build brings about 3 GB of CUDA" \
    "libraries; docs/install.md says how to get the small one." >&2
fi
"$bin/python" -m pip install --no-compile --editable ".[$1]" | grep -v '^Requirement already'
