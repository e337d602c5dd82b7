"""Call functions of this folder's modules in turn. `launching.calling` makes the command line.

The first argument is a JSON list with the module, name, arguments and keywords of each call.
Any further arguments stay in `sys.argv`, for a call that runs a command.
"""

import importlib
import json
import sys

for module, name, arguments, keywords in json.loads(sys.argv.pop(1)):
    getattr(importlib.import_module(module), name)(*arguments, **keywords)
