"""Which exposure comes next: policies, steps and the controller."""
