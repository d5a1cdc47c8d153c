import json

from catalogue.survey import survey
from chr2devil.frontend.catalogue import PATH

PATH.write_text(json.dumps(survey(), indent=1, sort_keys=True) + "\n", encoding="utf-8")
