"""What to expect: information, predicted errors and the best split."""

from .._common._names import find_moved

# The first release's pickles name a module of this name.
__getattr__ = find_moved
