"""Makes `chr2devil/frontend/catalogue.json` from the installed SWI-Prolog: `python -m catalogue`, in `tests`."""
