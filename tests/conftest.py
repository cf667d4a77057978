import os

# Many tests start the program, and compiling its sources afresh each time would double their time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
