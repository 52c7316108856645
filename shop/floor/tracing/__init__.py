"""Works out the state of each step from its facts.

To trace a step is to go through its facts in the order of their times, whatever order they arrived in. That gives its
stage, and its visits: a visit is one stay on a machine, from the beginning of the setup. To settle is to trace all
that has changed, and all that this affects. To rewind is to drop what was only assumed after a late event's time. To
seal is to replace old facts by the state that they led to, so that the floor's memory stays bounded.
"""
