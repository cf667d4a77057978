import os

from tests.program import PYTHONPATH

# Many tests start the program, and compiling its sources afresh each time would double their time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ["PYTHONPATH"] = PYTHONPATH
