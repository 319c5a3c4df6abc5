"""Run a simstudy command from a clone, installing what it needs into .venv the first time.

python3 scripts/launch.py run gursel
"""

import os
import subprocess
import sys

from environment import ROOT, prepare

command = [str(prepare(ROOT / ".venv", "-e", ".")), "-m", "simstudy", *sys.argv[1:]]
if os.name == "posix":
    os.execv(command[0], command)  # so that signals reach the run itself
sys.exit(subprocess.run(command).returncode)
