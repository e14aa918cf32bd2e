"""Which exposure comes next: policies, steps and the controller."""

from .._common._names import find_moved

# The first release's pickles name a module of this name.
__getattr__ = find_moved
