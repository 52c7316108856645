"""Running one method for a part of the limit, on the whole problem or on a simpler one."""
