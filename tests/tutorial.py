# SPDX-License-Identifier: Apache-2.0
"""Usage: tutorial.py FILE

Runs the commands of a tutorial in one shell, and compares their output.  In a
literal block, a command starts with "$ " and goes on over backslashes and
here-documents.  The lines after it are its output, where "..." is any text."""

import re
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

BLOCK = re.compile(r"::\n\n((?: +.*\n|\n)+)")
STEP = re.compile(r"""^\$\ (.*<<\ ?'?(\w+)'?.*\n(?:.*\n)*?\2\n
                           |(?:.*\\\n)*.*\n)
                      ((?:(?!\$\ ).*\n)*)""", re.MULTILINE | re.VERBOSE)
MARK = "--- end of step ---"

steps = [(step[1], step[3].rstrip())
         for block in BLOCK.findall(Path(sys.argv[1]).read_text())
         for step in STEP.finditer(textwrap.dedent(block))]
assert steps, "there are no commands"

# With a file, no daemon that a command leaves behind can keep a pipe open.
with tempfile.TemporaryFile("w+") as file:
    subprocess.run(["bash", "-c", "".join(f"{command}echo '{MARK}' $?\n"
                                          for command, _ in steps)],
                   stdin=subprocess.DEVNULL, stdout=file, stderr=file,
                   timeout=600)
    file.seek(0)
    results = re.findall(f"(.*?){MARK} (\\d+)\n", file.read(), re.DOTALL)
assert len(results) == len(steps), results

for (command, expected), (output, status) in zip(steps, results):
    pattern = ".*".join(map(re.escape, expected.split("...")))
    output = re.sub(r" +$", "", output.rstrip(), flags=re.MULTILINE)
    if (not re.fullmatch(pattern, output, re.DOTALL)
            or status != "0" and not expected):
        sys.exit(f"$ {command}{output}\n(exit status {status})\n"
                 f"The tutorial has:\n{expected}")
