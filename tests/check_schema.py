"""Lists the case files that a JSON schema rejects: check_schema.py FOLDER, which holds schema.json and *.case.json."""

import json
import sys
from pathlib import Path

import jsonschema

folder = Path(sys.argv[1])
schema = json.loads((folder / "schema.json").read_text())
jsonschema.Draft7Validator.check_schema(schema)
validator = jsonschema.Draft7Validator(schema)
cases = sorted(folder.glob("*.case.json"))
print(json.dumps([case.name for case in cases if not validator.is_valid(json.loads(case.read_text()))]))
